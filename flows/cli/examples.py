"""The example studies of `config/`."""

from pathlib import Path

from drcore import InputError


def example_path(name: str) -> Path:
    """A wheel carries `config/` inside this package; a checkout has it beside the package."""
    package = Path(__file__).parents[1]
    folder = package / "config" if (package / "config").is_dir() else package.parent / "config"
    return folder / f"{name}.toml"


def copy_example(name: str, folder: Path) -> Path:
    """Write an example as `study.toml` in `folder`, never over a file that is there."""
    text = example_path(name).read_text(encoding="utf-8")
    target = folder / "study.toml"
    if target.exists():
        raise InputError(f"{target} exists already. Move it, or choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    return target

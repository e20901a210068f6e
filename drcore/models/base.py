"""What a model of one's own derives from, is asked and answers."""

from drcore.problem.model import MODELS, Answer, Model, Request, Start

__all__ = ["MODELS", "Answer", "Model", "Request", "Start"]

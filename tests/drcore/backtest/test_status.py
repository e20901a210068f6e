import drcore


def test_a_local_optimum_is_not_recorded_as_optimal(sample_returns):
    strategies = {"s": drcore.SShapedUtility(), "kinked": drcore.KinkedUtility()}
    solves = drcore.walk_forward(sample_returns.iloc[:70, :5], strategies, window=60).solves
    assert dict(zip(solves["strategy"], solves["status"], strict=True)) == {
        "s": "local",
        "kinked": "optimal",
    }

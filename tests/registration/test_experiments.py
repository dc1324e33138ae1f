from optim.experiments.spec import Settings
from registration import experiments


def test_powell_restarts_until_it_is_as_deep_or_has_spent_as_much(monkeypatch):
    monkeypatch.setattr(experiments, "QUICK", (1, 4000))
    outcome = experiments.against_powell(Settings(quick=True))
    runs = {name: [row for row in outcome.rows if row[0] == name] for name in experiments.METHODS}
    lowest = min(row[3] for row in runs["dhc"] + runs["powell"])
    assert {row[2] for row in runs["dhc"]} == {4000}
    assert max(row[2] for row in runs["powell"]) < 4000
    for _, _, evaluations, rms, *_ in runs[experiments.RESTARTED]:
        assert evaluations == 4000 or rms <= experiments.SAME_DEPTH * lowest
    assert [claim.holds for claim in outcome.claims[-2:]] == [
        False,
        False,
    ]  # Five runs show little.

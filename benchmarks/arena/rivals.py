"""The rules as tuned for each case. Tuning them all takes hours, so tuned.json keeps them.

    python -m benchmarks.arena.rivals [--only A,B]

That tunes them again, as is due after a change to a rule, the tuner or the simulated fab.
"""

import hashlib
import json
from pathlib import Path

from benchmarks.arena.selection import Selection
from lotgate import console
from lotgate.flags.groups import with_groups
from lotgate_sim.flags.study import StudyFlags
from lotgate_sim.policies.spec import parse_policy, policy_text
from lotgate_sim.studies.comparison import tuned_policies

TUNED = Path(__file__).with_name("tuned.json")


def as_tuned(case, file=TUNED):
    """Each rule's text with all its parameters. Empty if the case has changed since its tuning."""
    kept = _read(file).get(case.name, {})
    return kept["rules"] if kept.get("scenario") == _digest(case) else {}


def retune(case, study, effort=1.0, file=TUNED):
    texts = [*case.rules, *case.rules_at_best]
    tuned = tuned_policies([parse_policy(text, case.scenario) for text in texts], study, effort)
    rules = {}
    for text, (spec, parameters) in zip(texts, tuned, strict=True):
        given = ":dispatch=" in text and not spec.picks_dispatch
        rules[text] = policy_text(spec, parameters) + f":dispatch={case.best_dispatch}" * given
    kept = _read(file) | {case.name: {"scenario": _digest(case), "rules": rules}}
    file.write_text(json.dumps(kept, indent=1) + "\n", "utf-8")


def _read(file):
    return json.loads(file.read_text("utf-8")) if file.exists() else {}


def _digest(case):
    return hashlib.sha256(repr(case.scenario).encode()).hexdigest()[:16]


@with_groups
def rivals(which: Selection, how: StudyFlags, out: Path = Path("arena")):
    """Tune the arena's rules, and keep them in tuned.json."""
    with how.study(out) as study:
        for case in which.cases():
            retune(case, study)


if __name__ == "__main__":
    app = console.new_app("")
    app.command()(rivals)
    console.run(app, "python -m benchmarks.arena.rivals")

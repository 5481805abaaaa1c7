"""The judge as a table, with no objective in sight, and the rules that all its rows obey."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cqnam_core import REASONS, VERDICTS, bindings
from cqnam_core.control import Answer, Definiteness, Feasibility, Goal, Roughness, Trend

UNKNOWN, NO, YES = Answer
VIOLATED, NEARLY_FEASIBLE, FEASIBLE = Feasibility
UNEXAMINED, UNMEASURABLE, DEFINITE, SEMIDEFINITE = Definiteness

FLAGS = (
    *("given", "restarted", "gained", "spent", "has_successor", "within_tolerance", "coarse"),
    *("infeasible", "far", "falling", "rose", "minus_infinity", "least_violation", "open"),
    *("lower", "saddle", "reports_saddle", "fell_back", "passed", "has_fallback", "steep"),
    *("settled", "fell_lately", "changed", "paused"),
)
ANSWERS = {
    "sharpening": "sharpened",
    "restoration": "restored",
    "curvature": "curvature",
    "scaling": "scales_hold",
    "derivatives": "derivatives_agree",
    "slope": "stationary",
    "kink": "smooth",
    "escape": "escaped",
    "search": "trend",
    "roughness": "roughness",
}
NOTHING_KNOWN = dict.fromkeys(
    (
        *FLAGS,
        *ANSWERS.values(),
        "seeks_root",
        "vanishes",
        "retries",
        "measured",
        "expected",
        "variable",
    ),
    0,
) | {"halt": "running", "feasibility": FEASIBLE, "changed": True}
SUCCESSES = ("minimum", "degenerate-minimum", "nonsmooth-minimum", "stationary")

NAMED, DEFAULT = Goal(), Goal(examines=True)
TOLERANT, TOLERANT_DEFAULT = Goal(gtol=1e-6), Goal(gtol=1e-6, examines=True)


def decide(goal, facts):
    evidence = NOTHING_KNOWN | facts
    evidence["halt"] = REASONS.index(evidence["halt"])
    question, remedy, reason, verdict = bindings.decide(goal, evidence)
    return f"{question}?" if question else remedy or (REASONS[reason], VERDICTS[verdict])


SHARP = {"sharpened": NO}
CHECKED = SHARP | {"roughness": Roughness.SMOOTH, "scales_hold": YES, "derivatives_agree": YES}
STATIONARY = CHECKED | {"stationary": YES, "smooth": YES}
SLOPING = CHECKED | {"stationary": NO}
STUCK = SLOPING | {"retries": 2, "restarted": True}
LOWER = {"lower": True, "derivatives_agree": YES}
OUTSIDE = SHARP | {"feasibility": VIOLATED}
LEAST_VIOLATION = OUTSIDE | {"restored": NO, "derivatives_agree": YES, "least_violation": True}
AT_A_KINK = {"roughness": Roughness.KINK}

AT_REST = STATIONARY | {"seeks_root": True, "curvature": DEFINITE}

TABLE = {
    "a minimum may be a root": (DEFAULT, AT_REST, "root?"),
    "if the residuals vanish": (DEFAULT, AT_REST | {"vanishes": YES}, ("converged", "minimum")),
    "and else is a failure": (DEFAULT, AT_REST | {"vanishes": NO}, ("converged", "infeasible")),
    "or a cause to start over": (
        DEFAULT,
        AT_REST | {"vanishes": NO, "has_successor": True},
        "change method",
    ),
    "a limit makes no root of it": (
        DEFAULT,
        AT_REST | {"halt": "maxfev"},
        ("maxfev", "unfinished"),
    ),
    "a root needs no slope": (
        NAMED,
        STUCK | {"seeks_root": True, "vanishes": YES},
        ("converged", "stationary"),
    ),
    "a named method sharpens first": (NAMED, {}, "sharpening?"),
    "and goes on if that helped": (NAMED, {"sharpened": YES}, "resume"),
    "then its scales are checked": (NAMED, SHARP, "scaling?"),
    "and mended": (NAMED, SHARP | {"scales_hold": NO}, "restart"),
    "then its derivatives": (NAMED, SHARP | {"scales_hold": YES}, "derivatives?"),
    "which may be wrong": (NAMED, {"derivatives_agree": NO}, ("bad-gradient", "unfinished")),
    "then its slope": (NAMED, CHECKED, "slope?"),
    "which a kink may hide": (NAMED, CHECKED | {"stationary": YES}, "kink?"),
    "a kink is no success": (NAMED, STATIONARY | {"smooth": NO}, "restart"),
    "the method has the last try": (NAMED, STATIONARY, "escape?"),
    "which may lead on": (NAMED, STATIONARY | LOWER | {"escaped": YES}, "resume"),
    "or not": (NAMED, STATIONARY | {"escaped": NO}, ("converged", "stationary")),
    "a first stall keeps the model": (NAMED, SLOPING | {"gained": True}, "tighten"),
    "a second does not": (NAMED, SLOPING | {"gained": True, "retries": 1}, "restart"),
    "unless ftol caused it": (Goal(ftol=1e-3), SLOPING | {"gained": 1, "retries": 1}, "tighten"),
    "a restart that gains earns another": (NAMED, STUCK | {"gained": True}, "restart"),
    "one that does not is the last": (NAMED, STUCK, ("precision", "unfinished")),
    "unless there is another method": (NAMED, STUCK | {"has_successor": True}, "change method"),
    "a spent method stops": (NAMED, SLOPING | {"spent": True}, ("precision", "unfinished")),
    # A tolerance.
    "one that is met costs no probe": (
        TOLERANT_DEFAULT,
        {"within_tolerance": True, "escaped": NO},
        ("converged", "stationary"),
    ),
    "forward differences cannot show it": (
        TOLERANT,
        {"within_tolerance": True, "coarse": True},
        "sharpening?",
    ),
    "one out of reach": (TOLERANT, STATIONARY | {"escaped": NO}, ("precision", "stationary")),
    "one that the finish has met": (
        TOLERANT_DEFAULT,
        STATIONARY | {"within_tolerance": True, "curvature": DEFINITE},
        ("converged", "minimum"),
    ),
    # The curvature.
    "the default examines it": (DEFAULT, {}, "curvature?"),
    "but not on forward differences": (DEFAULT, {"coarse": True}, "sharpening?"),
    "a pause tries the finish": (DEFAULT, {"paused": True}, "curvature?"),
    "and goes on if that fails": (DEFAULT, {"paused": True, "curvature": UNMEASURABLE}, "resume"),
    "sharper differences may be enough": (DEFAULT, {"paused": 1, "sharpened": YES}, "curvature?"),
    "a pause may end the run": (
        DEFAULT,
        STATIONARY | {"paused": True, "curvature": DEFINITE},
        ("converged", "minimum"),
    ),
    "a minimum": (DEFAULT, STATIONARY | {"curvature": DEFINITE}, ("converged", "minimum")),
    "a degenerate one": (
        DEFAULT,
        STATIONARY | {"curvature": SEMIDEFINITE},
        ("converged", "degenerate-minimum"),
    ),
    "curvature alone is no success": (DEFAULT, CHECKED | {"curvature": DEFINITE}, "tighten"),
    "nor is it needed for one": (
        DEFAULT,
        STATIONARY | {"curvature": UNMEASURABLE, "escaped": NO, "retries": 1},
        ("converged", "stationary"),
    ),
    "a way down is checked": (DEFAULT, {"lower": True}, "derivatives?"),
    "and followed": (DEFAULT, LOWER | {"gained": True, "saddle": True}, "follow"),
    "afresh if it gained nothing": (DEFAULT, LOWER, "restart"),
    "the caller's saddle is reported": (
        DEFAULT,
        LOWER | {"saddle": True, "given": True, "reports_saddle": True},
        ("converged", "saddle"),
    ),
    "the caller's other points are left": (
        DEFAULT,
        CHECKED | {"given": True, "curvature": UNMEASURABLE},
        "resume",
    ),
    # Constraints.
    "a violation is restored": (NAMED, OUTSIDE, "restoration?"),
    "a slight one is left to the method": (
        NAMED,
        SHARP | {"feasibility": NEARLY_FEASIBLE, "gained": True},
        "tighten",
    ),
    "once": (NAMED, SHARP | {"feasibility": NEARLY_FEASIBLE, "retries": 1}, "restoration?"),
    "a wrong Jacobian can fake a least violation": (
        NAMED,
        LEAST_VIOLATION | {"derivatives_agree": UNKNOWN},
        "derivatives?",
    ),
    "another method may avoid it": (NAMED, LEAST_VIOLATION | {"has_successor": 1}, "change method"),
    "or none": (NAMED, LEAST_VIOLATION | {"infeasible": True}, ("converged", "infeasible")),
    "a feasible point refutes it": (NAMED, LEAST_VIOLATION, ("precision", "unfinished")),
    # No minimum.
    "a runaway": (NAMED, {"halt": "diverged", "falling": True}, ("diverged", "unbounded")),
    "one that levels off": (NAMED, {"halt": "diverged"}, ("diverged", "at-infinity")),
    "one that climbs": (NAMED, {"halt": "diverged", "rose": True}, ("diverged", "unfinished")),
    "far out, a stall is retried": (NAMED, SHARP | {"far": True, "falling": True}, "restart"),
    "until that gains nothing": (
        NAMED,
        STUCK | {"far": True, "falling": True, "has_successor": True},
        ("diverged", "unbounded"),
    ),
    "a slope that rounding hides": (
        DEFAULT,
        {"trend": Trend.LEVELS_OFF, "far": True, "fell_lately": True},
        ("diverged", "unbounded"),
    ),
    "a pole": (NAMED, STUCK | {"minus_infinity": True}, ("diverged", "unbounded")),
    # Flat ground.
    "an open direction is searched": (DEFAULT, STATIONARY | {"open": True}, "search?"),
    "it may fall for ever": (DEFAULT, {"trend": Trend.FALLS}, ("diverged", "unbounded")),
    "or level off": (DEFAULT, {"trend": Trend.LEVELS_OFF}, ("diverged", "at-infinity")),
    "or never have changed": (
        DEFAULT,
        {"trend": Trend.LEVEL, "changed": False},
        ("precision", "plateau"),
    ),
    # Rough ground.
    "a steep stall is probed": (DEFAULT, {"steep": True, "coarse": True}, "roughness?"),
    "a kink calls for other steps": (DEFAULT, AT_A_KINK | {"has_fallback": True}, "fall back"),
    "whose test decides": (
        DEFAULT,
        AT_A_KINK | {"fell_back": True, "passed": True},
        ("converged", "nonsmooth-minimum"),
    ),
    "and no less": (DEFAULT, AT_A_KINK | {"fell_back": True}, "restart"),
    # The option `examine`.
    "it outlasts a tolerance": (
        Goal(gtol=1e-6, examines=True, insists=True),
        {"within_tolerance": True},
        "curvature?",
    ),
    "or spares every probe": (
        Goal(forgoes_probes=True),
        {"settled": True},
        ("converged", "stationary"),
    ),
    "but not at a steep stall": (Goal(forgoes_probes=True), {"steep": True}, "restart"),
    # Limits.
    "one in the examination": (
        DEFAULT,
        {"halt": "maxfev", "settled": True},
        ("converged", "stationary"),
    ),
    "a limit": (DEFAULT, {"halt": "maxfev"}, ("maxfev", "unfinished")),
    "one that is too late": (
        NAMED,
        STATIONARY | {"halt": "maxfev"},
        ("converged", "stationary"),
    ),
    "one that bars a known way down": (
        NAMED,
        STATIONARY | LOWER | {"halt": "maxiter"},
        ("maxiter", "unfinished"),
    ),
    "the callback": (NAMED, STATIONARY | {"halt": "callback"}, ("callback", "unfinished")),
    "no finite start": (NAMED, {"halt": "not-finite"}, ("not-finite", "unfinished")),
}


@pytest.mark.parametrize(("goal", "facts", "decision"), TABLE.values(), ids=TABLE)
def test_the_table(goal, facts, decision):
    assert decide(goal, facts) == decision


def leaning(usual, *others):
    """Mostly the usual value, so that the last rows are reached too."""
    return st.sampled_from([usual] * 4 + list(others))


goals = st.sampled_from([NAMED, DEFAULT, TOLERANT, TOLERANT_DEFAULT])
evidence = st.fixed_dictionaries(
    dict.fromkeys(FLAGS, leaning(False, True))
    | {name: leaning(YES, NO, UNKNOWN) for name in STATIONARY}
    | {"roughness": leaning(Roughness.SMOOTH, *Roughness), "trend": leaning(Trend.CLOSED, *Trend)}
    | dict.fromkeys(("sharpened", "restored", "escaped"), leaning(NO, YES, UNKNOWN))
    | {
        "curvature": st.sampled_from(Definiteness),
        "feasibility": leaning(FEASIBLE, *Feasibility),
        "retries": st.integers(0, 2),
    }
)
many = settings(max_examples=500)


@many
@given(goals, evidence)
def test_a_success_rests_on_evidence_for_it(goal, facts):
    decision = decide(goal, facts)
    shown = facts["feasibility"] == FEASIBLE and all(
        facts[name] == YES for name in ("scales_hold", "derivatives_agree", "stationary", "smooth")
    )
    allowed = {
        "stationary": shown or facts["within_tolerance"],
        "nonsmooth-minimum": facts["passed"] and facts["feasibility"] == FEASIBLE,
        "minimum": shown and facts["curvature"] == DEFINITE,
        "degenerate-minimum": shown and facts["curvature"] == SEMIDEFINITE,
    }
    refuted = {verdict for verdict in SUCCESSES if facts["lower"] or not allowed[verdict]}
    assert decision[1] not in refuted


@many
@given(goals, evidence)
def test_it_asks_only_what_is_unknown_and_so_comes_to_an_end(goal, facts):
    known = {f"{question}?" for question, field in ANSWERS.items() if facts[field]}
    assert decide(goal, facts) not in known


@many
@given(goals, evidence)
def test_a_spent_method_is_not_made_to_go_on(goal, facts):
    assert decide(goal, facts | {"spent": True}) not in ("resume", "follow", "tighten", "restart")


@many
@given(goals, evidence, st.sampled_from(["maxiter", "maxfev", "maxtime"]))
def test_a_limit_takes_back_nothing_that_was_shown(goal, facts, limit):
    facts |= {"coarse": False}
    before, after = decide(goal, facts), decide(goal, facts | {"halt": limit})
    if before[1] in SUCCESSES:
        assert after[1] in ("stationary", "nonsmooth-minimum")
    else:
        assert after[1] in ("stationary", "nonsmooth-minimum", "unfinished")

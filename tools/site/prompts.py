"""The settings that the notebooks' "Try it" prompts need, by the panel's name.

Each block stores every combination of its values and the defaults. None stands for every stop of a
control. lattice.py adds what else the panel's budget pays for.
"""

from tools.site.lattice import Block

_SAMPLES = [1, 3, 10, 30, 100, 300, 1000]

BLOCKS: dict[str, list[Block]] = {
    "sec00_start": [
        *({name: None} for name in ("radius", "M", "N")),
        {
            "radius": [step / 40 for step in range(21)],
            "M": [1, 2, 3, 5, 9, 19, 49, 99],
            "N": _SAMPLES,
            "family": None,
        },
        {"radius": [0, 0.3, 0.5], "N": _SAMPLES, "family": None, "seed": None},
    ],
    "sec02_families": [{"s": [0.05, 1], "alpha": [0, 0.85], "kappa": [0, 1]}],
    "sec02_two_days": [
        {"paid": range(20, 101, 5), "refused": range(10, 101, 5)},
        {"paid": None},
    ],
    "sec02_step_rules": [{"family": None, "M": None}],
    "sec02_fit": [{"noise": [0.005]}, {"L": [5], "K": [10, 20, 40]}],
    "sec03_candidate": [{"mean": None, "N": [1, 100, 1000]}],
    "sec03_voronoi": [{"V": None, "N": [1, 100, 300]}],
    "sec03_ball": [{"radius": [step / 100 for step in range(10, 21)], "middle": None}],
    "sec04_game": [{"z": None}, {"radius": None}],
    "sec04_three_prices": [{"frozen_at": None, "radius": [0.2, 0.3, 0.46]}],
    "sec06_worst_law": [
        {"radius": [step / 100 for step in range(31)]},
        {"radius": [0.15], "M": [1]},
    ],
    "sec06_questions": [{"J": range(0, 101, 5)}],
    "sec07_rare_loss": [{"p": [0.01, 0.1, 0.25, 0.5, 0.75], "rule": None}],
    "sec08_failing_step": [{"radius": None}, {"radius": [0, 0.05, 0.25], "pair": None}],
    "sec09_contributions": [{"radius": None, "family": None}],
    "sec09_by_radius": [{"history": [0.2, 0.5]}],
    "sec10_conflicts": [{"left_out": None}],
    "sec12_three_sets": [
        {"divergence": None},
        {"radius": None, "divergence": [3]},
        {"radius": [0, 0.2, 0.3, 0.4, 0.6], "divergence": [0.1, 0.8, 1.2, 2, 3]},
        {"spread": [1, 1.5, 3, 4], "box": [0, 0.1, 0.5]},
    ],
    "sec12_two_parameters": [{"weight": [0.1, 0.3, 3, 10], "radius": [0, 0.04, 0.2, 0.3, 0.6]}],
    "sec12_reinsurance": [{"doubt": None}, {"doubt": [0, 0.2, 0.3], "loading": [0, 0.2, 0.7, 1]}],
    "sec13_both_radii": [
        {"epsilon": None, "order": None},
        {"radius": [step / 20 for step in range(11)], "seed": None},
        {"radius": [0, 0.2, 0.5], "epsilon": [0, 0.2, 0.5], "order": None},
        {"order": None, "seed": None},
    ],
}

"""Module paths that programs and pickles may name, though no file lies there."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# A path under rsrmlib, and the modules that hold its names.
ALIASES = {
    "answers": ["preferences.answers"],
    "elicitation": ["preferences.elicitation"],
    "families": ["measures.families"],
    "fitting": ["preferences.fitting"],
    "inconsistency": ["preferences.inconsistency"],
    "kusuoka": ["measures.kusuoka"],
    "lotteries": ["measures.lotteries"],
    "measure": ["measures.interface"],
    "randomized": ["measures.average", "measures.ball"],
    "spectra": ["measures.spectra"],
    "transport": ["measures.transport"],
    "optimize._minimize": ["optimize.portfolios"],
    "optimize.calls": ["optimize.portfolios"],
    "optimize._solution": ["optimize.solution"],
}


def register() -> None:
    """Make a module for each alias. Python looks in ``sys.modules`` before it looks for a file."""
    for alias, homes in ALIASES.items():
        parent, _, name = (path := f"rsrmlib.{alias}").rpartition(".")
        module = sys.modules[path] = module_from_spec(ModuleSpec(path, None))
        setattr(sys.modules[parent], name, module)
        for names in (vars(import_module(f"rsrmlib.{home}")) for home in homes):
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})

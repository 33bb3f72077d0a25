"""What must be the same for a run to join a journal."""

from collections.abc import Mapping
from typing import Any

from rareber.errors import InputError
from rareber.run.journal.lines import Path
from rareber.spec import write_value

# Each run may choose these anew.
_FREE = ("precision", "max_time", "max_samples", "axis", "code_note", "draws", "bits")
# Where a digest stands for a user's file or function, its name and place do not matter.
_NAMED_BY = {
    "code": "code_note",
    "decoder": "decoder_source",
    "simulator": "simulator_source",
    "modulation": "modulation_digest",
}
_WORDS = {
    "code_fingerprint": "the code's matrix",
    "modulation_digest": "the constellation's points",
    "decoder_source": "the decoder's source code or settings (was it edited?)",
    "simulator_source": "the simulator's source code or settings (was it edited?)",
    "decoder_output": "the decoder's output on fixed frames",
    "method_source": "the source code of the method's own part (was it edited?)",
}


def _facts(header: Mapping[str, Any]) -> dict[str, Any]:
    facts = {**header["link"], **header["settings"], **header["identity"], "seed": header["seed"]}
    facts["system"] = "a simulator" if "simulator" in facts else "a link"
    if facts.get("modulation_digest"):
        # The digest stands for the points and their priors, but not for this last key of the spec.
        facts["demapper"] = facts["modulation"].rpartition("demapper=")[2]
    return facts


def check_same(stored: Mapping[str, Any], wanted: Mapping[str, Any], path: Path) -> None:
    """Facts that only one of the two has are from another release, and pass."""
    old, new = _facts(stored), _facts(wanted)
    free = {name for name, digest in _NAMED_BY.items() if old.get(digest) and new.get(digest)}
    differences = [
        f"{_WORDS.get(name, name.replace('_', ' '))}: "
        f"{_shown(old[name])} there, {_shown(new[name])} here"
        for name in old
        if name in new and name not in (*_FREE, *free) and old[name] != new[name]
    ]
    if differences:
        raise InputError(
            f"the journal {path} is of another run, so it is left as it is. It differs in "
            f"{'; '.join(differences)}. Use another file, or repeat that run's command."
        )


def _shown(value: object) -> str:
    text = value if isinstance(value, str) else write_value(value)
    return text if len(text) < 120 else f"{text[:117]}..."

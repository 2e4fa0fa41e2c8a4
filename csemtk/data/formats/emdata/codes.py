"""The data type codes of EMData files."""

from csemtk.data.table import FIELD_COMPONENTS, OTHER_MT_COMPONENTS

DC_CODES = (201, 202)


def _meanings() -> dict[int, tuple[str, str]]:
    meanings = {}
    for index, component in enumerate(FIELD_COMPONENTS):
        field, axis = divmod(index, 3)
        first = 10 * field + 2 * axis
        for step, quantity in {1: "real", 2: "imag", 21: "amplitude", 22: "phase"}.items():
            meanings[first + step] = (component, quantity)
        meanings[27 + 10 * field + axis] = (component, "log10_amplitude")
    for first, component in {41: "Eh", 43: "Bh"}.items():
        meanings[first] = (component, "ellipse_max")
        meanings[first + 1] = (component, "ellipse_min")
    for first, component in {101: "Zxx", 103: "Zxy", 105: "Zyx", 107: "Zyy", 109: "Zdet"}.items():
        meanings[first] = (component, "apparent_resistivity")
        meanings[first + 1] = (component, "phase")
        meanings[first + 20] = (component, "log10_apparent_resistivity")
        if component != "Zdet":
            meanings[first + 10] = (component, "real")
            meanings[first + 11] = (component, "imag")
    for code, quantity in enumerate(("real", "imag", "amplitude", "phase"), start=133):
        meanings[code] = ("Tzy", quantity)
    raw_fields = OTHER_MT_COMPONENTS[1:]
    for first, component in zip((151, 153, 155, 161, 163, 165), raw_fields, strict=True):
        meanings[first] = (component, "real")
        meanings[first + 1] = (component, "imag")
    return meanings


MEANING_OF_CODE = _meanings()
CODE_OF_MEANING = {meaning: code for code, meaning in MEANING_OF_CODE.items()}
FIELD_UNIT_CODES = [
    code
    for code, (_, quantity) in MEANING_OF_CODE.items()
    if code < 100 and quantity not in ("phase", "log10_amplitude")
]

_WORDS = {
    "real": ("real", "re"),
    "imag": ("imag", "im", "imaginary"),
    "amplitude": ("amp", "amplitude"),
    "phase": ("phs", "phase"),
    "apparent_resistivity": ("rho",),
}

CODE_OF_NAME = {"pemax": 41, "pemin": 42, "pbmax": 43, "pbmin": 44} | {
    name: code
    for code, (component, quantity) in MEANING_OF_CODE.items()
    for word in _WORDS.get(quantity, ())
    for name in (word + component.lower(), component.lower() + word)
}
"""The names, in lower case, that version 1 takes in place of codes."""

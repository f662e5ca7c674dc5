"""The MCEP tab. Each study in the catalogue gets its button without an entry here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.schema.tables import ADDITIONS
from mcep_xl.workbook.templates.examples import EXAMPLES


@dataclass(frozen=True)
class Button:
    """``action`` names a study, or a key of ``actions.ACTIONS``. ``choices`` make it a menu.

    They map what follows the action to its label.
    """

    action: str
    label: str
    tip: str
    icon: str
    choices: Mapping[str, str] = field(default_factory=dict)


_STUDIES = [
    Button(study.name, study.label, study.purpose, study.icon) for study in STUDIES.values()
]
GROUPS = {
    "Model": (
        Button(
            "new",
            "New model",
            "Save an example in your Documents folder and open it, to type over.",
            "FileNew",
            {name: name.capitalize().replace("-", " ") for name in EXAMPLES},
        ),
        Button(
            "add",
            "Add table",
            "Add an optional sheet, such as Limits for a budget, labelled for this model.",
            "TableInsert",
            ADDITIONS,
        ),
        Button(
            "sync",
            "Update labels",
            "After you add, rename or remove a site or a customer, update the other tables.",
            "Refresh",
        ),
        Button(
            "check",
            "Check inputs",
            "List everything that needs mending, and go to the first such cell.",
            "ErrorChecking",
        ),
    ),
    "Run": (
        *(button for button in _STUDIES if button.action == "solve"),
        Button("cancel", "Cancel", "Stop the run, and keep its best results so far.", "Delete"),
        Button(
            "formula",
            "Insert formula",
            "Put =MCEP_SOLVE() in the selected cell: a summary that follows your inputs.",
            "FunctionWizard",
        ),
    ),
    "Studies": (
        *(button for button in _STUDIES if button.action != "solve"),
        Button(
            "estimates",
            "Use estimates",
            "Copy what Fit demand estimates into the Customers and Correlation tables.",
            "PasteValues",
        ),
    ),
    "Support": (
        Button(
            "selftest",
            "Self-test",
            "Solve a tiny model in a scratch workbook, and report each step.",
            "AcceptTask",
        ),
        Button("help", "Help", "Open a guide to the buttons and functions.", "Help"),
    ),
}


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2009/07/customui")
    tabs = SubElement(SubElement(root, "ribbon"), "tabs")
    tab = SubElement(tabs, "tab", id="mcep", label="MCEP")
    for label, buttons in GROUPS.items():
        group = SubElement(tab, "group", id=f"mcep_group_{label}", label=label)
        for button in buttons:
            _add(group, button)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _add(group: Element, button: Button) -> None:
    attributes = {
        "id": f"mcep_{button.action}",
        "label": button.label,
        "screentip": button.label,
        "supertip": button.tip,
        "imageMso": button.icon,
        "size": "large",
    }
    if not button.choices:
        SubElement(group, "button", attributes | _command(button.action))
        return
    menu = SubElement(group, "menu", attributes)
    for choice, label in button.choices.items():
        item = {"id": f"{attributes['id']}_{choice}", "label": label}
        SubElement(menu, "button", item | _command(f"{button.action} {choice}"))


def _command(action: str) -> dict[str, str]:
    return {"onAction": "McepPress", "tag": action}

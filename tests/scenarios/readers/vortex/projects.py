"""Small Vortex projects, made by changing the probes. Vortex 10.5.4 gave `expected.csv`."""

import copy
import xml.etree.ElementTree as ET

from tests.support.paths import DATA

PROBES = {path.name[:2]: path for path in sorted((DATA / "vortex").glob("*/*.xml"))}


def project(*scenarios, probe="01"):
    """The probe's text, with a copy of its first scenario for each dictionary of changes.

    A key is a path that ends anywhere in the scenario, such as "FemaleMort[@age='2']".
    """
    root = ET.parse(PROBES[probe]).getroot()
    first, *_ = own = root.findall("Scenario")
    for scenario in own:
        root.remove(scenario)
    for changes in scenarios or [{}]:
        root.append(scenario := copy.deepcopy(first))
        for path, value in changes.items():
            found = scenario.findall(f".//{path}")
            assert found, path
            for element in found:
                if str(value).startswith("<"):
                    element.extend(ET.fromstring(f"<x>{value}</x>"))
                else:
                    element.text = str(value)
    return ET.tostring(root, encoding="unicode")


def saved(folder, *scenarios, probe="01"):
    path = folder / "project.xml"
    path.write_text(project(*scenarios, probe=probe), encoding="utf-8")
    return path

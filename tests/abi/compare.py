"""Fails if an abidw dump breaks a recorded one: compare.py RECORD DUMP.

New functions and enumerators are compatible. So are members at the end of a struct that the
library alone allocates. abidiff's own rule for such growth also hides members that change type or
place, so the new members are cut off here instead.
"""
import subprocess
import sys
import tempfile
from xml.etree import ElementTree

MAY_GROW = ("theta_faces", "theta_cells", "theta_stats")


def structs(tree: ElementTree.ElementTree) -> list[ElementTree.Element]:
    return [struct for struct in tree.findall(".//class-decl[data-member]")
            if struct.attrib["name"] in MAY_GROW]


def cut_new_members(record: ElementTree.ElementTree, dump: ElementTree.ElementTree) -> None:
    recorded = {struct.attrib["name"]: struct for struct in structs(record)}
    for struct in structs(dump):
        old = recorded.get(struct.attrib["name"], struct)
        for member in struct.findall("data-member")[len(old.findall("data-member")):]:
            struct.remove(member)
            struct.set("size-in-bits", old.attrib["size-in-bits"])


def main(record_path: str, dump_path: str) -> int:
    dump = ElementTree.parse(dump_path)
    cut_new_members(ElementTree.parse(record_path), dump)
    with tempfile.NamedTemporaryFile(suffix=".abi") as trimmed:
        dump.write(trimmed.name)
        status = subprocess.call(["abidiff", "--no-default-suppression", "--no-added-syms",
                                  record_path, trimmed.name])
    print(f"abi-check: the build {'breaks' if status else 'honours'} {record_path}")
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

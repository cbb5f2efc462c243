"""Checks on changed copies of a source folder that the edits follow the code, and that a misfit is refused."""

import argparse
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(FOLDER))

from edit_source import ENCODING, edited, pattern_of, without_comments  # noqa: E402
from edits import EDITS  # noqa: E402


def tokens(source: str) -> list[str]:
    return re.findall(r"\w+|\S", without_comments(source))


class Edits(unittest.TestCase):
    source: Path

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name).resolve()
        self.texts = {name: (self.source / name).read_text(ENCODING) for name in EDITS}

    def refusal(self, name: str, text: str) -> str:
        original, copy = self.scratch / name, self.scratch / "copy.c"
        original.write_text(text, ENCODING)
        command = [sys.executable, "-B", FOLDER / "edit_source.py", original, copy]
        result = subprocess.run(command, capture_output=True, text=True)
        self.assertEqual(result.returncode, 1)
        self.assertFalse(copy.exists())
        self.assertIn(f"{original} does not fit", result.stderr)
        return result.stderr

    def make_refusal(self, source: Path) -> str:
        command = ["make", "-C", FOLDER, f"OUT={self.scratch / 'out'}", f"CCX_SOURCE={source}"]
        result = subprocess.run(command, capture_output=True, text=True)
        self.assertNotEqual(result.returncode, 0)
        self.assertEqual(list(self.scratch.glob("out/**/*.o")), [])
        return result.stderr

    def test_layout_and_comments_do_not_matter(self) -> None:
        for name, text in self.texts.items():
            decoys = "".join(f"/* {edit.anchor} */\n// {edit.anchor}\n" for edit in EDITS[name])
            relaid = decoys + re.sub(r"\b(nev|isolver|aub)\b", r" \1 ", text).replace("\n", "\r\n\r\n")
            self.assertEqual(tokens(edited(relaid, EDITS[name])), tokens(edited(text, EDITS[name])), name)

    def test_each_missing_anchor_is_named(self) -> None:
        for name, text in self.texts.items():
            for edit in EDITS[name]:
                lacking = re.sub(pattern_of(edit.anchor), "", without_comments(text))
                self.assertIn(f"`{edit.anchor}` is missing", self.refusal(name, lacking))

    def test_a_second_place_is_refused(self) -> None:
        message = self.refusal("arpack.c", self.texts["arpack.c"] + "FORTRAN(writeev,(d,&nev,&a,&b));")
        self.assertIn("occurs 2 times", message)

    def test_an_edited_file_is_refused(self) -> None:
        message = self.refusal("arpack.c", edited(self.texts["arpack.c"], EDITS["arpack.c"]))
        self.assertIn("calls slrf already", message)

    def test_make_refuses_another_version(self) -> None:
        (self.scratch / "ccx_2.19.c").touch()
        for folder in (self.scratch, self.scratch / "absent"):
            self.assertIn(f"{folder} is not the src folder of CalculiX 2.20 to 2.23", self.make_refusal(folder))

    def test_make_refuses_a_misfit_before_it_compiles(self) -> None:
        folder = self.scratch / "src"
        folder.mkdir()
        for path in self.source.iterdir():
            if path.name != "arpackcs.c":
                (folder / path.name).symlink_to(path)
        (folder / "arpackcs.c").write_text(self.texts["arpackcs.c"].replace("writeevcs,", "other,"), ENCODING)
        before = sorted(folder.iterdir())
        self.assertRegex(self.make_refusal(folder), r"src/arpackcs\.c does not fit .*writeevcs.* is missing")
        self.assertEqual(sorted(folder.iterdir()), before)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=lambda text: Path(text).resolve(), help="ccx's src folder")
    Edits.source = parser.parse_args().source
    unittest.main(argv=sys.argv[:1])

"""The manual agrees with the code. With UPDATE_DOCS=1 its listings are rewritten first.

A comment on the line before a fenced block says what the block is:

    <!-- file: PATH -->            a copy of that file
    <!-- difference: OLD NEW -->   the difference between two files
    <!-- help -->                  the text of theta_options_help()
    <!-- options -->               text that a solver accepts
    <!-- output -->                what the page's C blocks print, joined into one program
"""
import difflib
import json
import os
import re
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD, run

README = Path("README.md")
DOCS = Path("docs")
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
PROGRAM_PAGES = [README, DOCS / "tutorial.md", DOCS / "porting.md", DOCS / "blocks.md"]

BLOCK = re.compile(r"^(?:<!-- (?P<kind>\w+):? ?(?P<paths>[^\n]*?) ?-->\n)?"
                   r"```(?P<language>\w*)\n(?P<text>.*?)^```$", re.M | re.S)

PRINT_HELP = """
#include <stdio.h>
#include <thetacfd.h>
int main(void)
{
    static char text[1 << 16];
    return theta_options_help(text, sizeof text) >= sizeof text || fputs(text, stdout) < 0;
}
"""


def read(path):
    return Path(path).read_text(encoding="utf-8")


def blocks(page, **wanted):
    return [block for block in BLOCK.finditer(read(page))
            if all(block[key] == value for key, value in wanted.items())]


def prose(page):
    return BLOCK.sub("", read(page))


def quoted_words(page):
    return set(re.findall(r"[-\w]+", " ".join(re.findall(r"`([^`]+)`", prose(page)))))


def output_of(source):
    flags = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", "thetacfd"], text=True,
        env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
    with tempfile.TemporaryDirectory() as directory:
        program = Path(directory, "program")
        program.with_suffix(".c").write_text(source)
        subprocess.run([*shlex.split(os.environ.get("CC", "cc")), "-std=gnu11", "-fopenmp-simd",
                        "-Wall", "-Wextra", "-Wpedantic", "-Werror", program.with_suffix(".c"),
                        "-o", program, *shlex.split(flags)], check=True)
        return run(program, cwd=directory).stdout


def true_text(block):
    """What a block must hold; its own text unless it is a listing."""
    if block["kind"] == "file":
        return read(block["paths"])
    if block["kind"] == "difference":
        paths = block["paths"].split()
        old, new = (read(path).splitlines(keepends=True) for path in paths)
        lines = difflib.unified_diff(old, new, *paths)
        return "".join(line.rstrip() + "\n" for line in lines)
    return output_of(PRINT_HELP) if block["kind"] == "help" else block["text"]


def renewed(block):
    return block.string[block.start():block.start("text")] + true_text(block) + "```"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^-\w ]", "", title.lower()).replace(" ", "-") for title in titles}


def setUpModule():
    if os.environ.get("UPDATE_DOCS") == "1":
        for page in PAGES:
            page.write_text(BLOCK.sub(renewed, read(page)), encoding="utf-8")


class Listings(unittest.TestCase):
    maxDiff = None

    def test_listings_equal_their_sources(self):
        for kind in ("file", "difference", "help"):
            found = [block for page in PAGES for block in blocks(page, kind=kind)]
            self.assertTrue(found, kind)
            for block in found:
                with self.subTest(kind=kind, paths=block["paths"]):
                    self.assertEqual(block["text"], true_text(block),
                                     "run: make check TESTS=test_docs UPDATE_DOCS=1")

    def test_the_c_blocks_of_a_page_make_a_program_that_prints_what_the_page_says(self):
        for page in PROGRAM_PAGES:
            with self.subTest(str(page)):
                printed = output_of("".join(block["text"] for block in blocks(page, language="c")))
                for block in blocks(page, kind="output"):
                    self.assertEqual(printed, block["text"])

    def test_a_solver_accepts_the_sample_options(self):
        [sample] = blocks(DOCS / "options.md", kind="options")
        report = run("sphere_flow", "--json", "--cells", "6x8", "--end-time", 0,
                     "--set", sample["text"], "--local-steps=off")
        self.assertTrue(json.loads(report.stdout)["converged"])


class Reference(unittest.TestCase):
    def assert_page_quotes(self, page, names):
        self.assertTrue(names)
        self.assertEqual(set(names) - quoted_words(DOCS / page), set())

    def test_the_api_page_has_every_function_and_no_page_invents_a_name(self):
        headers = "".join(read(path) for path in Path("include").iterdir())
        self.assert_page_quotes("api.md", re.findall(r"^THETA_API .*?(theta_\w+)\(", headers, re.M))
        for page in PAGES:
            names = [word for word in quoted_words(page) if re.match(r"theta_|THETA_", word)]
            with self.subTest(str(page)):
                self.assertEqual([name for name in names if name not in headers], [])

    def test_the_sphere_page_has_every_flag_and_json_key(self):
        self.assert_page_quotes("sphere_flow.md",
                                re.findall(r"^  (--[-\w]+)", run("sphere_flow", "-h").stdout, re.M))
        report = run("sphere_flow", "--json", "--cells", "6x8", "--end-time", 0)
        self.assert_page_quotes("sphere_flow.md", json.loads(report.stdout))

    def test_the_building_page_has_every_target_of_make_help(self):
        self.assert_page_quotes("building.md", re.findall(r"^make (\S+)", read("Makefile"), re.M))

    def test_every_quoted_message_is_in_the_source(self):
        code = "".join(read(path) for path in Path("src").rglob("*.[ch]"))
        strings = "\n".join(re.findall(r'"(.*)"', re.sub(r'"\s*\n\s*"', "", code)))
        cells = re.findall(r"^\| (`.*?) \|", prose(DOCS / "troubleshooting.md"), re.M)
        fragments = [part.strip() for quote in re.findall(r"`([^`]+)`", " ".join(cells))
                     for part in quote.split("…")]
        self.assertTrue(fragments)
        self.assertEqual([fragment for fragment in fragments if fragment not in strings], [])


class Search(unittest.TestCase):
    """An engineer who searches for the field's term finds the page that answers."""

    TERMS = {
        "tutorial.md": ["Dirichlet", "Neumann", "no-slip", "slip wall"],
        "schemes.md": ["pseudo-transient", "Jacobian-free", "time-accurate", "local time stepping",
                       "Runge-Kutta"],
        "blocks.md": ["C-grid", "wake cut", "one-to-one", "periodic"],
        "incompressible.md": ["incompressible", "staggered", "solid", "constraint"],
        "options.md": ["CFL", "Jacobian"],
        "method/residual.md": ["Dirichlet", "Neumann", "MUSCL", "limiter", "colouring"],
        "method/linear.md": ["Jacobian-free", "GMRES", "ILU", "multigrid", "escalation level"],
        "method/steady.md": ["pseudo-transient", "local time stepping", "CFL number"],
        "method/time.md": ["time-accurate", "Runge-Kutta", "L-stable"],
    }

    def test_the_fields_terms_are_on_the_pages_that_treat_them(self):
        for page, terms in self.TERMS.items():
            text = prose(DOCS / page)  # line by line, as grep sees it
            with self.subTest(page):
                self.assertEqual([term for term in terms
                                  if not re.search(rf"(?<![-\w]){term}\b", text, re.I)], [])

    def test_pages_and_headers_use_no_private_word_for_them(self):
        private = r"\b(?:way [123]|stationary\s+schemes?|rungs?|starved|boldness)\b"
        for path in [*PAGES, *Path("include").iterdir()]:
            text = re.sub(r"`[^`]*`", "", prose(path))  # a restart file's names are quoted
            with self.subTest(str(path)):
                self.assertEqual(re.findall(private, text, re.I), [])


class Links(unittest.TestCase):
    def test_relative_links_lead_to_a_file_and_a_heading(self):
        for page in PAGES:
            for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
                target = page.parent / path if path else page
                with self.subTest(page=str(page), link=path):
                    self.assertTrue(target.exists())
                    if anchor and target.suffix == ".md":
                        self.assertIn(anchor, anchors(target))

    def test_the_readme_links_to_every_page(self):
        self.assertEqual([page for page in PAGES[1:] if f"]({page})" not in read(README)], [])

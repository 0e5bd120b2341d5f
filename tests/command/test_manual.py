import re
import runpy

from support import ROOT, headmorph

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def test_the_example_commands_write_their_files(folder):
    (lines,) = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/scripting.md").read_text("utf-8"), re.DOTALL
    )
    for line in lines.splitlines():
        assert headmorph(*line.split()[1:]) == 0
    assert set(re.findall(r"\w+\.\w+", lines)) == {path.name for path in folder.iterdir()}


def test_the_page_of_landmarks_and_measurements_matches_the_data():
    tool = runpy.run_path(str(ROOT / "tools/write_anatomy_page.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"]()


def test_links_lead_to_a_file_and_a_heading():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.is_file(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
                assert anchor in slugs, page.name

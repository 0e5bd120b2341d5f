import csv
from html.parser import HTMLParser

import numpy as np
import pytest
from support import crease_count

from headmorph.core import (
    Group,
    HeadMorphError,
    generate_population,
    measure,
    read_groups,
    write_comparison,
)
from headmorph.core.anthropometry.populations.generation import population_warnings

SUMMARY = "group,measurement,mean,sd\nÄltere,al-al,35.5,2.25\nÄltere,n-sn,55,3\n"
HOSTILE = ["=HYPERLINK(1)", '<script>alert("x")</script>', "a;@b", "-3"]


def columns(model, group, count, keys):
    heads = generate_population(model, group, count, np.random.default_rng(0))
    people = [measure(model, head.vertices) for head in heads]
    return np.array([[person[key] for key in keys] for person in people]).T


def test_heads_follow_a_table_of_means_and_deviations(model):
    group = Group("wide", {"al-al": 38.0, "n-gn": 115.0}, {"al-al": 1.0, "n-gn": 4.0})
    values = columns(model, group, 100, group.means)
    assert values.mean(axis=1) == pytest.approx([38, 115], rel=0.01)
    assert values.std(axis=1) == pytest.approx([1, 4], rel=0.2)


def test_individuals_pass_on_a_correlation_that_the_model_lacks(model, rng):
    people = [
        {"al-al": 34 + 2 * z, "ch-ch": 49 - 2 * z + rng.normal()} for z in rng.normal(size=99)
    ]
    values = columns(model, Group.of_individuals("odd", people), 60, ["al-al", "ch-ch"])
    assert np.corrcoef(values)[0, 1] == pytest.approx(-0.9, abs=0.08)


@pytest.mark.parametrize("name", ["female", "male"])
def test_a_preset_gives_sound_heads_near_the_published_means(model, rng, name):
    group = Group.preset(name)
    heads = list(generate_population(model, group, 30, rng))
    people = [measure(model, head.vertices) for head in heads]
    for key, mean in group.means.items():
        assert abs(np.mean([p[key] for p in people]) - mean) < 0.7 * group.deviations[key], key
    assert not any(crease_count(model, head.vertices) for head in heads)


def test_a_group_beyond_the_model_is_named(model, rng):
    heads = generate_population(model, Group("x", {"al-al": 70.0}, {"al-al": 1.0}), 3, rng)
    (warning,) = population_warnings(model, [head.unmet for head in heads])
    assert "al-al" in warning


@pytest.mark.parametrize(
    "content",
    [
        SUMMARY.encode("utf-8-sig"),
        SUMMARY.encode("utf-16"),
        SUMMARY.replace("\n", "\r\n").encode("latin-1"),
        SUMMARY.replace(",", ";").replace(".", ",").encode(),
        f"My study\n\n{SUMMARY},,,\n".replace("al-al", "Nose Width").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    (group,) = read_groups(tmp_path / "t.csv")
    assert (group.name, group.means) == ("Ältere", {"al-al": 35.5, "n-sn": 55})
    assert group.deviations == {"al-al": 2.25, "n-sn": 3}


def test_individuals_may_lack_values_and_be_split_by_any_column(tmp_path):
    (tmp_path / "t.csv").write_text("id,Sex,al-al,n-sn\n1,f,30,50\n2,f,34,NA\n3,m,36,55\n")
    women, men = read_groups(tmp_path / "t.csv", by="sex")
    assert (women.means, women.counts) == ({"al-al": 32, "n-sn": 50}, {"al-al": 2, "n-sn": 1})
    assert (women.deviations["al-al"], men.name) == (pytest.approx(np.std([30, 34], ddof=1)), "m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "needs a header"),
        ("al-al,n-sn\n", "no rows"),
        ("al-al,n-sn\n30,wide\n", "Line 2 has 'wide'"),
        ("measurement,mean,sd\nnose,3,1\n", "no measurement 'nose'"),
        ("measurement,mean,sd\nal-al,30,-1\n", "SD of 0 or more"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(HeadMorphError, match=message):
        read_groups(tmp_path / "t.csv")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        assert not {"src", "href"} & dict(attributes).keys()

    def handle_data(self, data):
        self.text += data


def test_a_comparison_has_the_differences_and_a_chart_for_each_feature(tmp_path):
    write_comparison([Group.preset("female"), Group.preset("male")], tmp_path)
    rows = csv.DictReader((tmp_path / "comparison.csv").read_text("utf-8").splitlines())
    row = next(r for r in rows if (r["group"], r["measurement"]) == ("male", "al-al"))
    assert float(row["difference"]) == pytest.approx(35.9 - 32.7)
    assert Page(tmp_path / "comparison.html").tags.count("svg") == 6


def test_labels_stay_text_in_the_table_and_the_page(tmp_path):
    write_comparison([Group(name, {"al-al": 30}, {"al-al": 2}) for name in HOSTILE], tmp_path)
    page = Page(tmp_path / "comparison.html")
    assert "script" not in page.tags
    assert all(name in page.text for name in HOSTILE)
    rows = csv.reader((tmp_path / "comparison.csv").read_text("utf-8").splitlines())
    assert not any(row[0].startswith(("=", "-", "@")) for row in rows)
    assert [group.name for group in read_groups(tmp_path / "comparison.csv")] == HOSTILE

"""Every method's example, through worker, API and page."""

import pytest

from measurements.methods import all_methods, by_topic
from measurements.methods.core.method import TOPICS


@pytest.fixture(scope="module")
def pages(lab):
    return lab.pages()


def test_the_catalogue_has_the_whole_course():
    assert len(all_methods()) >= 21
    assert list(by_topic()) == list(TOPICS)


@pytest.mark.parametrize("slug", all_methods())
def test_the_example_of_a_method(lab, pages, slug):
    api = lab.api()
    example = api.get(f"methods/{slug}/").json()["example"]
    number = api.submit(slug, **example)
    result = api.result(number)
    assert (result["method"], result["simulated"]) == (slug, True)
    for quantity in result["quantities"].values():
        assert len(quantity.get("cov") or quantity["u"]) == len(result["frequency_hz"])
    answer = result["quantities"][result["headline"][0]]
    assert all(u is not None and u > 0 for u in answer["u"])
    # The example measures a reference standard. With live noise En passes 1 once in twenty, but never 2.5.
    judged = next(table for table in result["tables"] if table["passed"] is not None)
    en = next(column["values"] for column in judged["columns"] if column["label"] == "En")
    assert max(value for value in en if value is not None) < 2.5
    assert api.get(f"jobs/{number}/raw/").json()["readings"]
    for path, words in (
        (f"/jobs/{number}/", "data-figure"),
        (f"/benches/{example['bench']}/measure/{slug}/", "Measure</button>"),
        (f"/methods/{slug}/", 'class="diagram"'),
    ):
        assert words in pages.get(lab.url + path).text

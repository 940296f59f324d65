"""Compare, Rules and Outliers, in the widget and in the exported page."""

from pathlib import Path

from playwright.sync_api import expect

STUDY = f"""import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from tests.analysis.test_comparing import explored, study
table = study()
table.loc[7, "marker"] = 99
ex = explored(table)
ex"""


def test_each_question_is_answered_in_the_widget_and_the_page(lab, page, tmp_path):
    notebook, panel = lab(STUDY), page.locator(".dqc-question")
    notebook.button("Compare").click()
    for key, column in (("condition", "condition"), ("sample", "donor")):
        panel.get_by_label(key, exact=True).select_option(column)
    expect(panel).to_contain_text("is in more than one condition")
    panel.get_by_label("sample", exact=True).select_option("sample")
    panel.get_by_role("button", name="A", exact=True).click()
    expect(panel.get_by_role("button", name="marker")).to_be_visible()
    expect(panel.locator("img")).to_be_visible()
    with page.expect_download() as download:
        panel.get_by_role("button", name="Download table").click()
    assert download.value.path().read_text().startswith('\ufeff"feature","control","treated"')
    notebook.button("Compare").click()

    notebook.button("Rules").click()
    panel.get_by_role("cell", name="y > ").first.click()
    notebook.until("list(ex.selection) == list(table.query(ex.rules().rule['B']).index)")
    notebook.button("Rules").click()

    notebook.button("Outliers").click()
    panel.get_by_role("cell", name="marker 99").click()
    notebook.until("list(map(int, ex.selection)) == [7] and ex.color == 'isolation'")

    notebook.run(f"ex.to_html({str(tmp_path / 'page.html')!r})")
    sent = page.context.new_page()
    sent.set_content((tmp_path / "page.html").read_text())
    for heading in ("Comparison within A", "Rules", "Outliers"):
        expect(sent.get_by_role("heading", name=heading)).to_be_attached()
    sent.close()

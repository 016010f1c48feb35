"""The site's menu: the reader's pages in full, then the internals, folded by topic."""

import re
from pathlib import Path

import nbformat
from stored_notebooks import ROOT

# Each section of the menu is a folder and its pages, in reading order. A page that is
# not listed comes last in the last section of its folder.
FOR_READERS = {
    "Start": ("nbs", "index"),
    "Guides": (
        "nbs/guides",
        "permutation_tests which_test your_own_file publishing coming_from planning "
        "validity",
    ),
    "Lessons": (
        "nbs/methods",
        "logrank hazard_ratio wt ip time_ratio npc casanova pairwise versatile rmst "
        "compare cutpoint screen endpoints gray rivals",
    ),
    "Look up": (
        "docs",
        "glossary explorer input results markers publishing command-line validity "
        "performance api",
    ),
    "The papers' simulations": (
        "nbs/replication",
        "arboretti wylupek wang ditzhaus validity",
    ),
}
INTERNALS = {
    "Inputs": (
        "nbs/inputs",
        "sample arguments checks columns other_libraries alignment gaps times events "
        "groups history provenance "
        "file_rows effects contrasts design marker_values marker_tables datasets "
        "threads",
    ),
    "Doubtful data": (
        "nbs/inputs",
        "doubts advice clues identifiers repeats stretches counts layouts slips "
        "event_doubts score_order dropping",
    ),
    "Reading files": (
        "nbs/files",
        "table options unpack formats encodings number_formats cells missing_values "
        "spellings rows header name_rows row_names raw_table text_parser text_body "
        "text_files workbooks sheets xlsx_parts xlsx_cells formulas other_workbooks "
        "statistics_files sas_files value_labels stored_dates parquet",
    ),
    "Preparing a table": (
        "nbs/files",
        "prepare draft row_filter outcomes ending_doubts subjects counts wide window "
        "dates date_columns date_text date_numbers date_faults",
    ),
    "The engine": (
        "nbs/engine",
        "kernel cache cores risk permute impute deal_imputed strata_totals progress "
        "resample pvalue combine many_tests interval_search",
    ),
    "Markers and far tails": (
        "nbs/statistics",
        "scores urns tails saddlepoint lattice listing splits cuts",
    ),
    "Statistics": (
        "nbs/statistics",
        "weights logrank_sums areas whole_groups wald curves estimates crossing cox",
    ),
    "Results": (
        "nbs/results",
        "result story wording notes display report references streams json_values "
        "keywords",
    ),
    "Figures": (
        "nbs/results",
        "plot_curves curve_options plot lettering curve_lines at_risk "
        "legend curve_panel curve_charts",
    ),
    "The catalogue": ("nbs/methods", "catalogue entry all_tests marker_entries"),
    "Parts of methods": (
        "nbs/methods",
        "ratio_wording pair_runs pair_wording screen_runs screen_result "
        "endpoints_result gray_result lin_wang two_stage yang_prentice",
    ),
    "Simulation": (
        "nbs/study",
        "hazards scenarios papers copies simulate pvalues power power_plots "
        "sample_size",
    ),
    "Running the replication": ("nbs/replication", "settings measuring experiments"),
    "The command line": (
        "nbs/app",
        "cli command flags matching request marker_request outputs results_csv advice "
        "messages head_start",
    ),
    "The explorer and the planner": (
        "nbs/app",
        "explorer steps data_picker upload column_picker guesses row_picker "
        "group_picker factors method_picker controls analysis scripts remedies cards "
        "downloads labels form panel runs planner planner_controls planner_design "
        "planner_answers marker_cut",
    ),
    "Teaching widgets": ("nbs/teaching", "play demonstration sketches shuffle"),
    "The package": ("nbs", "api main"),
}


def menu() -> dict[str, list[str]]:
    """The pages of each section."""
    sections = FOR_READERS | INTERNALS
    pages = {
        caption: [f"{folder}/{name}" for name in names.split()]
        for caption, (folder, names) in sections.items()
    }
    last_section = {folder: caption for caption, (folder, _) in sections.items()}
    listed = {page for section in pages.values() for page in section}
    for folder, caption in last_section.items():
        for path in sorted((ROOT / folder).glob("*")):
            page = f"{folder}/{path.stem}"
            if path.suffix in (".ipynb", ".md") and page not in listed:
                pages[caption].append(page)
    return pages


def toctree(pages: list[str], caption: str = "") -> str:
    """The directive that puts `pages` in the menu."""
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    entries = [f"/{page}" for page in pages]
    return "\n".join(["```{toctree}", *options, "", *entries, "```"])


def listing(page: str) -> str:
    """A link to a notebook, and the line that stands under its title."""
    opening = nbformat.read(ROOT / f"{page}.ipynb", as_version=4).cells[0].source
    link = f"- [](../{page}.ipynb)"
    if subtitle := re.search(r"(?m)^> (.*)", opening):
        # The subtitle's own links would lead nowhere from the page of the listing.
        words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", subtitle[1])
        return f"{link}. {words.rstrip('.')}."
    return link


def topic_page(caption: str, pages: list[str]) -> str:
    """A page that lists the notebooks of one topic of the internals."""
    introduction = (
        "These notebooks are source code with its explanation, in reading order. "
        "You do not need them to use survperm."
    )
    listings = "\n".join(map(listing, pages))
    return "\n\n".join([f"# {caption}", introduction, listings, toctree(pages)])


def write_menu(source: Path) -> None:
    """Write the topics' pages, and the front page: the README with the menu."""
    pages = menu()
    (source / "inside").mkdir()
    topics = []
    for caption in filter(pages.get, INTERNALS):
        topic = "inside/" + caption.lower().replace(" ", "-")
        text = topic_page(caption, pages[caption])
        (source / f"{topic}.md").write_text(text, encoding="utf-8")
        topics.append(topic)
    blocks = [(ROOT / "README.md").read_text(encoding="utf-8")]
    blocks += [toctree(pages[caption], caption) for caption in FOR_READERS]
    blocks.append(toctree(["CONTRIBUTING", *topics], "Inside the package"))
    (source / "index.md").write_text("\n\n".join(blocks), encoding="utf-8")

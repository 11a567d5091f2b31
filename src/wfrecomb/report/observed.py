"""What the terminal and the report say first about a real experiment."""

from typing import Any

from wfrecomb.validate.observed import OBSERVED_CLAIMS

QUESTION = "Is it just drift and recombination?"
_MOST_REGIONS = 10


def is_observed(verdicts: list[dict[str, Any]]) -> bool:
    return verdicts[0]["claim"] in OBSERVED_CLAIMS


def headline(verdicts: list[dict[str, Any]]) -> str:
    """The refuted claims come first."""
    tested = [each for each in verdicts if each["verdict"] != "skipped"]
    tested.sort(key=lambda each: each["verdict"] != "refuted")
    if not tested:
        return "These data can test none of the claims that were chosen."
    lead = "No." if tested[0]["verdict"] == "refuted" else "It could be."
    return " ".join([lead, *(each["answer"] for each in tested)])


def regions(verdicts: list[dict[str, Any]]) -> dict[str, Any]:
    """The strongest, as a table."""
    found = [region for each in verdicts for region in each.get("regions", [])]
    rows = [
        (
            number,
            region["chromosome"],
            "" if region["start"] is None else f"{region['start']:,} to {region['end']:,}",
            f"{region['hits']:,}",
            region["peak"],
            f"{region['statistic']:.1f}",
            f"{region['p_genome']:.2g}",
        )
        for number, region in enumerate(found[:_MOST_REGIONS], start=1)
    ]
    note = "A region spans its hits, and close sites that moved nearly as far. "
    note += "The cause may still lie outside it."
    note += f" All {len(found):,} are in verdicts.json." * (len(found) > len(rows))
    columns = "region", "chromosome", "base pairs", "hits", "peak", "z", "genome-wide p"
    return {"columns": columns, "rows": rows, "note": note}

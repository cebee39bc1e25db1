"""Who read what: groups of readers, split-plot blocks, and reading with an aid."""

from collections.abc import Iterator

from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.protocol.arms import AID


def describe_readers(data: StudyData) -> Iterator[str]:
    """The named groups, and the blocks of a split-plot design."""
    if groups := data.reader_groups:
        sizes = [f'{len(codes)} in the group "{name}"' for name, codes in groups.items()]
        others = len(data.readers) - sum(map(len, groups.values()))
        sizes += [f"{others} in none"] * bool(others)
        yield f"Of the readers, there were {wording.listed(sizes)}."
    if (blocks := data.protocol.get("split_plot", 1)) > 1:
        rows = data.responses.groupby("block")
        readers, cases = (wording.extent(rows[key].nunique()) for key in ("reader", "image"))
        known = data.responses["truth"].notna().any()
        yield (
            "In a split-plot design (Obuchowski et al. 2012), the patients were randomly assigned "
            f"to {blocks} blocks{', balanced for truth' * bool(known)}, and each reader read the "
            f"cases of one block under all conditions. Each block had answers from {readers} of "
            f"the readers on {cases} of the cases."
        )


def describe_aids(data: StudyData) -> Iterator[str]:
    """How each aid was shown. Its name is the only thing that the study knows of it."""
    read = set(data.responses["treatment"])
    for table in data.protocol.get("conditions") or ():
        name = table.get("name") or table.get("codec")
        if table.get("codec") != AID or name not in read:
            continue
        aid = "the aid" if name == AID else f'the aid "{name}"'
        least = table.get("show_from")
        scored = "" if least is None else f" with a score of at least {least:g}"
        yield (
            f"The findings of {aid}{scored} were drawn over the unaltered images, as an overlay "
            "that readers could hide."
        )
        if table.get("reading") == "sequential":
            yield (
                "Reading was sequential: the unaided answer was saved and locked, the aid was then "
                "shown, and the reader confirmed or changed the answer."
            )
        else:
            yield (
                "Reading was concurrent: the aid was available from the start of a trial, and a "
                "patient's aided and unaided readings were in different sessions."
            )

"""The columns that follow from the protocol alone: labels, order, and readers' groups."""

import pandas as pd

from reader.protocol.arms import unordered_factors
from reader.study.store.folder import Study
from reader.tasks.trial import ORIGINAL


def with_design_columns(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A table with ``ordered``, ``reader_group``, ``block`` and the reference's label filled in.

    Only columns that the table already has are filled.
    """
    protocol = study.protocol
    filled = {}
    if "ordered" in frame:
        reference = frame["treatment"] == ORIGINAL
        unordered = frame["treatment"].isin(unordered_factors(study.manifest.protocol))
        filled["ordered"] = (~unordered).astype(int).astype(object)
        labels = {name: each.label for name, each in protocol.images.items()}
        own = frame["image_set"].map(labels)
        filled["level_label"] = frame["level_label"].mask(reference & (own != ORIGINAL), own)
    if "reader_group" in frame:
        filled["reader_group"] = frame["reader"].map(protocol.group_of)
    if "block" in frame and protocol.split_plot > 1:
        blocks = {
            member.reader: protocol.block_of(member.position) + 1
            for member in study.manifest.members
            if member.position is not None
        }
        filled["block"] = frame["reader"].map(blocks)
    return frame.assign(**filled)

"""What a study can find out, and the ready-made protocols that answer each question."""

from dataclasses import dataclass, field

from reader.protocol.templates import templates

HEADING = "What do you want to find out?"
SEVERAL_ROOMS = "How do I run one study in several rooms?"
ROOM_STEPS = """\
Any study can be read in several rooms or hospitals, with no network between them.

1  Start the study from one of the other questions, and prepare it once.
2  Copy the whole study folder to each room's computer.
3  In each room, open the copy (O on the first screen) and start the sessions. Each reader reads \
in one room.
4  Bring the copies back. In your own study, choose Results and then Merge, once for each copy.

For a room with no internet, `reader bundle` makes a folder from which to install reader."""

FOR_SERIES = {"same-different": "series-flicker"}
"""The protocol that takes another's place when each case is a series."""


@dataclass(frozen=True)
class Aim:
    """A question, the field's name for its kind of study, and its protocols' titles by name."""

    question: str
    kind: str
    methods: dict[str, str] = field(default_factory=dict)
    fixed_conditions: bool = False
    """Whether the codecs are the point of these protocols, so that no others are offered."""


_AIMS = (
    Aim(
        "At what compression ratio do readers see a difference?",
        "Visually lossless threshold",
        {
            "same-different": "Same or different",
            "original-revealed": "Original revealed",
            "2afc": "Two-alternative forced choice (2AFC)",
            "which-flickers": "Flicker detection",
            "adaptive": "Adaptive threshold",
            "series-flicker": "Same or different, on series",
        },
    ),
    Aim(
        "Does compression or processing change diagnostic accuracy?",
        "Diagnostic accuracy by ROC analysis, sensitivity and specificity",
        {"roc": "ROC study"},
    ),
    Aim(
        "Do readers find the lesions?",
        "Lesion search through series or on single images: FROC analysis",
        {"nodule-search": "Search through series", "marking": "Mark single images"},
    ),
    Aim(
        "Which reconstruction or processing gives the best image quality?",
        "Visual grading, preference and ranking",
        {
            "visual-grading": "Visual grading",
            "side-by-side": "Side-by-side preference",
            "ranking": "Ranking",
            "rating": "Opinion scores",
        },
    ),
    Aim(
        "Does an aid (AI or CAD) make readers more accurate?",
        "Aided reading",
        {"aided": "Aided reading"},
    ),
    Aim(
        "Do readers agree with each other, and with themselves?",
        "Inter-reader and intra-reader agreement",
        {"agreement": "Agreement"},
    ),
    Aim(SEVERAL_ROOMS, "The steps, for any kind of study"),
    Aim(
        "Does compression or processing change measurements?",
        "Measurement accuracy",
        {"measurement": "One length", "vessels": "Several vessel diameters"},
    ),
    Aim(
        "How much blur or noise is equivalent to the compression?",
        "Matching to a scale of blur or noise",
        {"blur-match": "Blur", "noise-match": "Noise", "blur-noise-match": "Blur with noise"},
    ),
    Aim(
        "How soon can readers answer while an image is still arriving?",
        "Progressive transmission",
        {"recognition": "Recognition time"},
        fixed_conditions=True,
    ),
    Aim(
        "Does a published result hold for my images?",
        "The studies of Kim, Slone and Cosman",
        {"kim": "Kim 2008", "slone": "Slone 2000", "cosman": "Cosman 1994"},
        fixed_conditions=True,
    ),
)


def aims() -> dict[str, Aim]:
    """The aims by question. The last lists every ready-made protocol under its own name."""
    everything = Aim(
        "Something else", "All ready-made protocols, by name", {name: name for name in templates()}
    )
    return {aim.question: aim for aim in (*_AIMS, everything)}

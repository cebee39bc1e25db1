"""The tasks that a protocol can name."""

from reader.tasks.base import Task
from reader.tasks.blur_match import BlurMatchTask
from reader.tasks.forced_choice import ForcedChoiceTask
from reader.tasks.marking import MarkingTask
from reader.tasks.measurement import MeasurementTask
from reader.tasks.noise_match import BlurNoiseMatchTask, NoiseMatchTask
from reader.tasks.original_revealed import OriginalRevealedTask
from reader.tasks.ranking import RankingTask
from reader.tasks.rating import RatingTask
from reader.tasks.recognition import RecognitionTask
from reader.tasks.same_different import SameDifferentTask
from reader.tasks.which_flickers import WhichFlickersTask

TASK_TYPES: dict[str, type[Task]] = {
    "2afc": ForcedChoiceTask,
    "original-revealed": OriginalRevealedTask,
    "same-different": SameDifferentTask,
    "which-flickers": WhichFlickersTask,
    "blur-match": BlurMatchTask,
    "noise-match": NoiseMatchTask,
    "blur-noise-match": BlurNoiseMatchTask,
    "marking": MarkingTask,
    "rating": RatingTask,
    "ranking": RankingTask,
    "measurement": MeasurementTask,
    "recognition": RecognitionTask,
}

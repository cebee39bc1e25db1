"""One inquiry's designs: which to simulate, and what their studies say."""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean, median

from reader.core.errors import ReaderError
from reader.simulation.planning import search
from reader.simulation.planning.experiments import Experiment
from reader.simulation.planning.goal import Outlook, Size
from reader.simulation.planning.search import DesignSize, Outcomes, SearchJob
from reader.simulation.planning.setting import Inquiry, Setting

USUAL_READERS = (3, 5, 8, 12)
FEWEST_IMAGES = 4
_IMAGES_FOR_TRACKS = 160


class DesignGrid:
    """The protocol's design at every number of readers and images, and a search among others."""

    def __init__(
        self,
        setting: Setting,
        inquiry: Inquiry,
        seed: int,
        readers: Sequence[int],
        images: Sequence[int],
    ) -> None:
        self.inquiry, self._setting, self._seed = inquiry, setting, seed
        protocol, rules = setting.protocol, inquiry.task.adaptive_rules
        self._sets, blocks = len(protocol.sets_of(inquiry.task)), protocol.split_plot
        own_images = len(setting.sources_of(inquiry.task)) // self._sets
        self._own = DesignSize(len(protocol.readers), own_images, rules.trials if rules else None)
        self._experiments = dict(inquiry.designs) or {self._own.trials: inquiry.experiment}
        self._trials = self._own.trials
        if self._trials not in self._experiments:
            self._trials = max(filter(None, self._experiments))
        usual_readers = [blocks * math.ceil(count / blocks) for count in USUAL_READERS]
        self._readers = _from(readers or (*usual_readers, self._own.readers), blocks)
        fewest = FEWEST_IMAGES * blocks
        self._images = _from(images or (*inquiry.experiment.usual_images, own_images), fewest)
        self._track_images = _from(images or (*self._images, _IMAGES_FOR_TRACKS), fewest)
        self._readers_given = bool(readers)
        self._designs = [
            DesignSize(r, i, self._trials) for r in self._readers for i in self._images
        ]
        if not self._designs:
            raise ReaderError(
                f"A split plot of {blocks} blocks needs at least {blocks} readers and "
                f"{fewest} images. Give larger --readers and --images."
            )
        self._outcomes: Outcomes = {}
        self._searched: Outcomes = {}

    @property
    def simulation_cost(self) -> float:
        """Roughly the microseconds that one study at each size takes, any search aside."""
        experiment = self._experiments[self._trials]
        return sum(experiment.simulation_cost(each.readers, each.images) for each in self._designs)

    def jobs(self, number: int, studies: int) -> Iterator[SearchJob]:
        """The searches, which take longest and so come first, and then each size."""
        adaptive = dict(self._experiments)
        fixed: dict[int | None, Experiment] = {None: adaptive.pop(None)} if None in adaptive else {}
        searches = [(adaptive, self._track_images)] * bool(adaptive and self.inquiry.designs)
        searches += [(fixed, self._images)] * bool(fixed and self._trials)
        wanted = self._setting.goal.power
        for readers in reversed(self._readers):
            for experiments, images in searches:
                yield SearchJob(number, experiments, self._seed, studies, readers, images, wanted)
        for readers, count, trials in self._designs:
            own = {trials: self._experiments[trials]}
            yield SearchJob(number, own, self._seed, studies, readers, (count,))

    def take(self, job: SearchJob, outcomes: Outcomes) -> None:
        """Keep a job's results, in whatever order they come."""
        (self._outcomes if job.wanted is None else self._searched).update(outcomes)

    def outlook(self, studies: int) -> Outlook:
        """What the results say, once every job's are in."""
        for design, outcomes in self._searched.items():
            if len(outcomes) >= len(self._outcomes.get(design, ())):
                self._outcomes[design] = outcomes
        designs = sorted(self._outcomes, key=lambda d: (d.readers, d.trials or 0, d.images))
        same = [each for each in designs if bool(each.trials) == bool(self._trials)]
        smallest = self._smallest(same, studies)
        other = self._smallest([each for each in designs if each not in same], studies)
        inquiry = self.inquiry
        return Outlook(
            inquiry.title,
            inquiry.aim,
            inquiry.assumed,
            inquiry.experiment.precision == "relative",
            tuple(map(self._size, self._designs)),
            smallest and self._size(smallest),
            self._size(self._own) if self._own in self._designs else None,
            upper_limit=inquiry.experiment.precision == "share",
            alternatives=tuple(self._size(each) for each in designs if each not in self._designs),
            smallest_other=other and self._size(other),
            task=inquiry.task.title,
        )

    def _smallest(self, designs: Iterable[DesignSize], studies: int) -> DesignSize | None:
        """Before a design is named the smallest, close calls get more studies.

        Otherwise the one named would often be one that had merely been lucky.
        """
        wanted, looks = self._setting.goal.power, 0
        for design in sorted(designs, key=lambda each: self._size(each).cost):
            outcomes, experiment = self._outcomes[design], self._experiments[design.trials]
            more = range(len(outcomes), studies * search.CLOSER_LOOK)
            if more and search.is_close_call(outcomes, wanted) and looks < search.MOST_CLOSER_LOOKS:
                outcomes += search.simulate(experiment, self._seed, design, more)
                looks += 1
            # A panel of one or two is named only if it was asked for.
            enough_readers = design.readers > 2 or self._readers_given
            if enough_readers and search.suffices(outcomes, wanted, experiment.alpha):
                return design
        return None

    def _size(self, design: DesignSize) -> Size:
        outcomes, task = self._outcomes[design], self.inquiry.task
        experiment = self._experiments[design.trials]
        trials = fmean(each.trials for each in outcomes) * self._sets
        covered = [each.covered for each in outcomes if each.covered is not None]
        return Size(
            readers=design.readers,
            images=design.images,
            trials=trials,
            hours=(trials + task.practice) * task.expected_seconds / 3600,
            studies=len(outcomes),
            power=search.power(outcomes),
            half_width=float(median(each.half_width for each in outcomes)),
            scope=experiment.scope_with(design.readers),
            adaptive_trials=design.trials,
            coverage=fmean(covered) if covered else None,
            covers_too_little=search.covers_too_little(outcomes, experiment.alpha),
        )


def _from(numbers: Iterable[int], fewest: int) -> tuple[int, ...]:
    return tuple(sorted({number for number in numbers if number >= fewest}))

"""What a study found, and the folder that keeps it."""

from wdsmoo.common.types import PathLike
from wdsmoo.studies.storage.study_folder import read_study, save_study
from wdsmoo.studies.study_tables import StudyTables


class StudyResult(StudyTables):
    """Every run of a study, and the statistics over them.

    A run is scored by its objective if the case has one, and by its front's hypervolume if it
    has several. Hypervolume and IGD+ are taken after scaling each objective from 0 to 1 over
    the front of all the case's runs together, which is also IGD+'s reference; the hypervolume's
    reference point is 1.1. A run that found nothing feasible, or failed, ranks last.

    It comes from `Study.run`, or from `StudyResult.load`.

    Attributes:
        title, algorithms, seeds: the study's heading, its algorithms' labels and its seeds.
        cases: each case's objectives, by its label.
        results: each `Result`, by (case, algorithm, seed).
        failures: for each run that has no result, the reason.

    Example:
        >>> from wdsmoo.studies import Study
        >>> found = Study("hanoi", "nsga2", seeds=2, evaluations=20).run()
        >>> found.runs["status"].tolist()
        ['ok', 'ok']
        >>> found.results["hanoi", "nsga2", 2].evaluations
        20
    """

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write every run, the tables and the report, as `Study.run(out=folder)` does."""
        save_study(self, folder, overwrite)

    @staticmethod
    def load(folder: PathLike) -> "StudyResult":
        """Read a saved study. Only data is read: no code in the folder is run."""
        return StudyResult(**vars(read_study(folder)))

"""Publishes a folder of sites as static pages, on every core."""

import gc
import hashlib
import json
import logging
import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path

from gaugehouse_shared import RELEASE

from ..base import progress
from ..base.errors import GaugehouseError, os_words
from ..base.writing import EDITED, text_output
from ..record.site.definition import Site
from ..record.site.site_file import FILE_NAME, is_site, load_site
from .rendering import render

_SUMMARY = "summary.json"
_SUMMARY_FORMAT = 1
_PAGES = ("index.html", "daily.csv")


@dataclass(frozen=True)
class Summary:
    """A site's row on the index."""

    id: str
    name: str = ""
    error: str = ""
    fingerprint: str = ""
    period: str = ""
    doubts: str = ""
    days_in_doubt: int = 0
    approval: str = ""
    is_approval_broken: bool = False

    @property
    def needs_work(self) -> bool:
        return bool(self.error or self.days_in_doubt or self.is_approval_broken)


def _files(site: Site, with_neighbours: bool = True) -> list[Path]:
    from ..record.mending.corrections_file import read_corrections

    assert site.folder
    paths = [site.folder / FILE_NAME, site.rating, *site.files]
    if site.corrections:
        tables = read_corrections(site.corrections).as_written()
        paths += [site.corrections.parent / table["like"] for table in tables if "like" in table]
    for path in dict.fromkeys(paths[1:]) if with_neighbours else ():
        paths += _files(load_site(path), False) if is_site(path) else []
    return paths


def _fingerprint(site: Site) -> str:
    """An archive's newest records may lie in a file beside it, and so may a CSV's events."""
    marks: list[object] = [RELEASE, _SUMMARY_FORMAT]
    for path in _files(site):
        for each in (path, Path(f"{path}-wal"), path.with_suffix(".sqlite")) if path.name else ():
            if each.is_file():
                marks.append((each.name, each.stat().st_size, each.stat().st_mtime_ns))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]


def _unchanged(folder: Path, fingerprint: str) -> Summary | None:
    try:
        summary = Summary(**json.loads((folder / _SUMMARY).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None
    is_whole = all((folder / name).is_file() for name in _PAGES)
    return summary if is_whole and summary.fingerprint == fingerprint else None


def _write_site(site: Site, folder: Path, fingerprint: str) -> Summary:
    from ..base.flag_words import IN_DOUBT
    from ..record.csv_output import write_rows
    from ..record.exports.doubt_list import doubt_counts
    from ..record.rerating import rerate
    from ..record.sums.rated_days import daily_rows, whole_days
    from .site_page import site_page

    gc.collect()  # the last site's figures hold its arrays, in circles of references
    days = whole_days(record := rerate(site, by_days=True))
    page, approvals = site_page(days), list(record.approval_words())
    folder.mkdir(parents=True, exist_ok=True)
    page.save(folder / "index.html", is_quiet=True)
    with text_output(folder / "daily.csv", "publish") as file:
        write_rows(file, *daily_rows(days.daily, record.units))
    broken = [words for words, holds in approvals if not holds]
    summary = Summary(
        site.id,
        site.name,
        fingerprint=fingerprint,
        period=f"{days.daily.date[0]} to {days.daily.date[-1]}",
        doubts=doubt_counts(record.doubts),
        days_in_doubt=int((days.daily.flags & IN_DOUBT != 0).sum()),
        approval=" ".join(broken or [words for words, _ in approvals[-1:]]),
        is_approval_broken=bool(broken),
    )
    with text_output(folder / _SUMMARY, EDITED) as file:
        json.dump(asdict(summary), file)
    return summary


def _broken(name: str, error: Exception, root: Path) -> Summary:
    words = os_words(error) if isinstance(error, GaugehouseError | OSError) else repr(error)
    for prefix in (root.absolute(), root):  # the pages are for others to read
        words = words.replace(f"{prefix}{os.sep}", "") if prefix.name else words
    return Summary(name, error=words)


def _quiet() -> None:
    """A site's warnings are on its page."""
    progress.enabled = False
    logging.getLogger("gaugehouse").setLevel(logging.ERROR)


def publish_sites(root: Path, output: Path) -> tuple[list[Summary], int]:
    """Return each site's summary, and how many were redone."""
    folders = sorted(path.parent for path in root.glob(f"*/{FILE_NAME}"))
    if not (folders := folders or [root] * (root / FILE_NAME).exists()):
        raise GaugehouseError(f"{root}: has no folder with a {FILE_NAME} in it")
    summaries, changed, ids = [], [], set()
    for folder in folders:
        try:
            site = load_site(folder)
            if site.id.lower() in ids or site.id.lower() == "index.html":
                raise GaugehouseError(f"{folder / FILE_NAME}: the id {site.id!r} is taken")
            ids.add(site.id.lower())
            own = {path.resolve() for path in _files(site)}
            for path in own & {(output / site.id / name).resolve() for name in _PAGES}:
                raise GaugehouseError(f"{path}: is an input of {site.id}. Publish somewhere else.")
            if summary := _unchanged(output / site.id, fingerprint := _fingerprint(site)):
                summaries.append(summary)
            else:
                changed.append((site, output / site.id, fingerprint))
        except (GaugehouseError, OSError) as error:
            summaries.append(_broken(folder.name, error, root))
    workers = max(1, min(len(changed), os.cpu_count() or 1, 61))  # Windows allows no more
    with ProcessPoolExecutor(workers, initializer=_quiet) as pool:
        names = {pool.submit(_write_site, *job): job[0].id for job in changed}
        with progress.progress("Publishing", len(names)) as advance:
            for job in as_completed(names):
                try:
                    summaries.append(job.result())
                except Exception as error:  # one site must stop no other
                    summaries.append(_broken(names[job], error, root))
                advance(1)
    summaries.sort(key=lambda s: (not s.error, not s.is_approval_broken, -s.days_in_doubt, s.id))
    output.mkdir(parents=True, exist_ok=True)
    with text_output(output / "index.html", "publish") as file:
        file.write(render("sites.html", sites=summaries))
    return summaries, len(changed)

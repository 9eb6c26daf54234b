"""Putting the page together, with as many items as its limits allow."""

import io
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from vsfieldtools.formats import notes
from vsfieldtools.formats.plots import plot
from vsfieldtools.review import crops
from vsfieldtools.review.subject import Item, Section, Subject

MEGABYTES, SMALLEST, LARGEST = 50, 0.1, 500
SECTIONS_SHARE = 0.2  # Of the page's size, which the sections may take before the doubtful items have had theirs.
LONGEST, LONGEST_NAMED = 60, 600  # Frames of an item that is shown whole; and on a page of frames that the user named.
TIMELINE_INCHES = (12.5, 1.9)


class Limits(NamedTuple):
    most: int | None  # Doubtful items.
    megabytes: float
    within: range | None  # Source frames.


def clock(seconds: float) -> str:
    minutes, thousandths = divmod(round(1000 * seconds), 60000)
    return f"{minutes // 60}:{minutes % 60:02}:{thousandths / 1000:06.3f}"


def stretches(items: Sequence[Item], shown: int) -> list[tuple[int, int]]:
    """The first and last frames of further pages that hold all but the first `shown` items, as many to a page.

    A stretch has the same frames whatever is corrected meanwhile, as a place in the order of the items would not.
    """
    places = sorted(range(len(items)), key=lambda k: items[k].first)
    found, start = [], 0
    while start < len(places):
        if places[start] < shown:
            start += 1
            continue
        left_out = [k for k in places[start : start + shown] if k >= shown]
        found.append((items[left_out[0]].first, items[left_out[-1]].last))
        start += shown
    return found


def _file(name: str) -> str:
    return resources.files(__package__).joinpath("web", name).read_text("utf-8")


class Page:
    """`times` has the time of each frame of the result. The files that the page saves get the `noted` words."""

    def __init__(self, subject: Subject, name: str, times: Sequence[float], noted: Sequence[str], limits: Limits):
        import jinja2  # Few scripts need it.

        self._subject, self._times, self._limits = subject, times, limits
        self._within = within = limits.within or range(subject.source.num_frames)
        self._items, self._sections = subject.items(within), subject.sections(within)
        self._templates = jinja2.Environment(
            loader=jinja2.FunctionLoader(_file), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        self._templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        with plot(timeline := io.BytesIO(), TIMELINE_INCHES) as axes:
            subject.draw(axes)
            axes.set_xlim(within.start - 0.5, within.stop - 0.5)
        files = {
            argument: saved._asdict() | {"base": notes.added(saved.base, noted)}
            for argument, saved in subject.files().items()
        }
        self._constants = {
            "subject": subject,
            "name": name,
            "within": within,
            "named": limits.within is not None,
            "longest_named": LONGEST_NAMED,
            "items": self._items,
            "doubtful": sum(len(item.doubtful) for item in self._items),
            "sections": self._sections,
            "overview": subject.overview(),
            "timeline": crops.embedded(timeline.getvalue(), "png"),
            "axes": axes.get_position(),
            "files": files,
            "data": subject.settings() | {"files": files, "stem": Path(name).stem},
            "style": _file("page.css"),
            "script": "\n".join(_file(f"{each}.js") for each in ("clock", *subject.HELPERS, subject.ITEM, "page")),
        }

    def _card(self, item: Item, section: Section | None = None) -> str:
        longest = LONGEST if self._limits.within is None else LONGEST_NAMED
        return self._templates.get_template(f"{self._subject.ITEM}.html").render(
            self._subject.entry(item, longest),
            item=item,
            section=section,
            time=clock(self._times[min(item.doubtful, default=item.frame)]),
            longest_named=LONGEST_NAMED,
        )

    def _html(self, cards: list[str], section_cards: dict[Section, str]) -> str:
        values: dict[str, Any] = {"cards": cards, "section_cards": section_cards}
        values["rest"] = stretches(self._items, max(1, len(cards)))
        values["by_count"] = len(cards) == self._limits.most
        return self._templates.get_template("page.html").render(self._constants | values)

    def written(self) -> tuple[str, int]:
        """The page, and how many doubtful items it leaves out. Its first is always there, however large."""
        size = int(self._limits.megabytes * 1e6)
        cards = [self._card(item) for item in self._items[:1]]
        section_cards: dict[Section, str] = {}
        room = size - len(self._html(cards, {}).encode())
        waiting = sorted(self._sections, key=lambda each: each.item.first - each.item.last)

        def add_sections(share: float) -> int:
            taken = 0
            while waiting:
                card = self._card(waiting[0].item, waiting[0])
                if taken + len(card.encode()) > share * room and (cards or section_cards):
                    break
                section_cards[waiting.pop(0)] = card
                taken += len(card.encode())
            return taken

        room -= add_sections(SECTIONS_SHARE)
        for item in self._items[1 : self._limits.most]:
            card = self._card(item)
            if len(card.encode()) > room:
                break
            cards.append(card)
            room -= len(card.encode())
        add_sections(1)
        # What the page says of its items takes some room too.
        while len((html := self._html(cards, section_cards)).encode()) > size and len(cards) + len(section_cards) > 1:
            if len(cards) > 1:
                cards.pop()
            else:
                section_cards.popitem()
        return html, len(self._items) - len(cards)

"""The built-in scenarios, with their themes and sources."""

import tomllib
from pathlib import Path

THEMES = {
    "One receiver of one type": ("prosecutor", "monopoly"),
    "Private tastes: does it pay to ask?": (
        "laptops",
        "specialists",
        "thresholds",
        "censorship",
        "triage",
        "rare-flood",
        "families",
    ),
    "Private signals and other priors": (
        "investment",
        "informed",
        "intervals",
        "wager",
        "believers",
    ),
    "Selling information": ("broker",),
    "Voting": ("jury", "coalitions", "committee", "broadcast", "districts"),
    "Complements and substitutes": ("bandwagon", "adoption", "fellowships", "reach"),
    "Imperfect receivers": ("robust", "rationality"),
    "Senders who learn": ("shifting", "asking"),
    "Rounds that depend on each other": ("goodwill", "regulars"),
}
"""Each built-in, under one heading of `menusim list`."""

SOURCES = {
    "prosecutor": "Kamenica and Gentzkow (2011)",
    "monopoly": "Bergemann, Brooks and Morris (2015)",
    "thresholds": "Kolotilin, Mylovanov, Zapechelnyuk and Li (2017)",
    "censorship": "Kolotilin, Mylovanov, Zapechelnyuk and Li (2017)",
    "investment": "Bergemann and Morris (2016)",
    "informed": "Kolotilin (2018)",
    "intervals": "Guo and Shmaya (2019)",
    "wager": "Alonso and Câmara (2016), on heterogeneous priors",
    "broker": "Bergemann, Bonatti and Smolin (2018)",
    "jury": "Arieli and Babichenko (2019)",
    "coalitions": "Alonso and Câmara (2016), on voters",
    "bandwagon": "Arieli and Babichenko (2019)",
    "fellowships": "Arieli and Babichenko (2019)",
}
"""The paper whose result a built-in shows. `docs/literature.md` says how closely it is followed."""


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.toml"))}


def listing() -> str:
    """Each theme's heading, then a line for each of its built-ins, with any source below it."""
    files, sections = built_in(), []
    for theme, names in THEMES.items():
        lines = [theme]
        for name in names:
            description = tomllib.loads(files[name].read_text("utf-8"))["description"]
            lines.append(f"  {name:<13}{description}")
            if name in SOURCES:
                lines.append(f"  {'':<13}Source: {SOURCES[name]}")
        sections.append("\n".join(lines))
    return "\n\n".join(sections)

"""Opens a report in headless Chromium, as a reader would."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import unquote

import pytest

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1280,800 --dump-dom"
)
#: Measures the page on a screen, and then with its print rules at the width of an A4 sheet.
_PROBE = """<script>onload = () => {
    const overflow = selector => Math.max(0, ...[...document.querySelectorAll(selector)]
        .map(element => element.scrollWidth - element.clientWidth));
    const found = {
        heading: document.querySelector("h1").textContent,
        images: document.images.length,
        broken: [...document.images].filter(image => !image.naturalWidth).length,
        requests: performance.getEntriesByType("resource").map(entry => entry.name),
        scripts: document.scripts.length - 1,
        links: [...document.links].map(link => link.getAttribute("href")),
        overflow: overflow("html, .scroll"),
    };
    for (const rule of document.styleSheets[0].cssRules)
        if (rule.media && rule.media.mediaText == "print") rule.media.mediaText = "all";
    document.documentElement.style.width = "700px";
    found.print_overflow = overflow("body, .scroll");
    document.title = JSON.stringify(found);
    document.body.remove();
}</script>"""


def assert_sound_page(path, follow_links=True):
    """No broken image or link, no overflow on screen or paper, no request. Returns the findings."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    text = path.read_text(encoding="utf-8")
    assert not re.search(r"""(src=["']|url\(["']?|@import)(?!data:)""", text)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(folder) / "probe.html"
        page.write_text(text + _PROBE, encoding="utf-8")
        command = ["chromium", *_FLAGS.split(), f"--user-data-dir={folder}/profile"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium refuses to start as root otherwise
        dom = subprocess.check_output(
            [*command, page.as_uri()], encoding="utf-8", stderr=subprocess.DEVNULL, timeout=120
        )
    found = json.loads(html.unescape(re.search(r"<title>(.*?)</title>", dom, re.DOTALL)[1]))
    faults = {
        key: found[key] for key in ("broken", "requests", "scripts", "overflow", "print_overflow")
    }
    assert not any(faults.values()), faults
    for link in found["links"] if follow_links else ():
        assert link.startswith(("#", "https://")) or (path.parent / unquote(link)).exists(), link
    return found

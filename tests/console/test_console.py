"""Usage: test_console.py PROGRAMS [TEST...]

Uses the console in headless Chromium, through a proxy that adds a path prefix.
"""
import json
import sys
import tempfile
import time
import unittest
from pathlib import Path

from browser import CONTROL, ENTER, PATIENCE_SECONDS, RELEASE, Browser, is_installed, start_browser
from serving import start_proxy, start_server

EX = "PREFIX ex: <http://example.org/>\n"
PEOPLE, TOKEN = 120, "a-token-for-the-test"
MARKUP = "<img src=x onerror=alert(1)>\t\"</td><script>alert(2)</script>"
BREAKOUT = 'http://example.org/x> ?p ?o } " #'  # pasted into a query, it would end the pattern
BREAKOUT_ESCAPED = "".join(f"\\u{ord(each):04X}" for each in BREAKOUT)
ENDLESS = "SELECT (MAX(STRLEN(CONCAT(STR(?c), STR(?f), STR(?i), STR(?l)))) AS ?n) " \
          "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


def make_data() -> str:
    lines = [EX]
    for i in range(PEOPLE):
        lines.append(f'ex:person{i} a ex:Person ; ex:rank {i} ; ex:name "Person {i}"@en ; '
                     f"ex:worksFor ex:team{i % 12} ; ex:knows ex:person{(i + 1) % PEOPLE} .")
    lines += [f"ex:team{i} a ex:Team ; ex:partOf ex:firm{i % 3} ." for i in range(12)]
    lines.append(f"ex:odd ex:says {json.dumps(MARKUP)}, <javascript:alert(3)>, _:someone .")
    lines.append(f"<{BREAKOUT_ESCAPED}> <http://example.org/odd|one> ex:odd ; a <http://example.org/a b> .")
    lines.append(f"ex:odd ex:likes <{BREAKOUT_ESCAPED}> .")
    return "\n".join(lines)


class Console(unittest.TestCase):
    programs: Path
    browser: Browser
    folder: Path
    url: str
    emptied: set[str] = set()

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        data, token = cls.folder / "data.ttl", cls.folder / "token"
        data.write_text(make_data())
        token.write_text(TOKEN)
        server = start_server(cls.programs, data, "--token-file", str(token))
        cls.url = cls.enterClassContext(start_proxy(cls.enterClassContext(server), cls.emptied))
        cls.browser = cls.enterClassContext(start_browser(cls.folder))
        cls.browser.emulate(1280, 1000)
        cls.browser.open(cls.url)
        cls.browser.wait_for("#examples button")

    def setUp(self) -> None:
        self.expected_statuses: list[int] = []
        self.browser.click("#query-tab")
        self.browser.wait_for("#run")

    def tearDown(self) -> None:
        complaints = [entry["message"] for entry in self.browser.log("browser")
                      if not any(f"status of {code}" in entry["message"] for code in self.expected_statuses)]
        self.assertEqual(complaints, [])
        events = [json.loads(entry["message"])["message"] for entry in self.browser.log("performance")]
        urls = [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"
                and event["params"]["documentURL"].startswith(self.url)]
        self.assertEqual([url for url in urls if not url.startswith(self.url)], [])

    def query(self, text: str, action: str = "#run") -> None:
        self.browser.enter_query(text)
        self.browser.run_query(action)

    def enter_token(self, token: str) -> None:
        self.browser.evaluate("document.getElementById('token').value = arguments[0]", token)

    def start_endless_query(self) -> None:
        self.browser.enter_query(ENDLESS)
        self.browser.click("#run")
        self.browser.click("#cluster-tab")
        self.browser.wait_for("#running li", "MAX(")

    def test_pages_downloads_and_remembers(self) -> None:
        self.query(EX + "SELECT ?who ?rank ?unbound { ?who ex:rank ?rank } ORDER BY ?rank")
        self.assertEqual(self.browser.texts("#figures strong"), ["120 rows"])
        self.assertEqual(self.browser.texts("#result td")[:3], ["ex:person0", "0", ""])
        self.browser.click("[aria-label='Next page']")
        self.assertEqual(self.browser.texts("#result td")[:2], ["ex:person50", "50"])
        self.browser.click("[aria-label='Last page']")
        self.assertEqual(self.browser.texts("#result .pager span"), ["101–120 of 120"])
        self.browser.click("#downloads a", "CSV")
        saved, deadline = self.folder / "result.csv", time.monotonic() + PATIENCE_SECONDS
        while not (saved.exists() and saved.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.03)
        self.assertEqual(saved.read_text().splitlines()[-1], "http://example.org/person119,119,")
        self.browser.enter_query("")
        self.browser.click("#history button", "SELECT ?who ?rank")
        self.browser.wait_for(".cm-keyword", "ORDER")

    def test_keeps_only_the_start_of_a_huge_result(self) -> None:
        self.query(EX + "SELECT ?a { ?x ex:rank ?a . ?y ex:rank ?b . ?z ex:rank ?c }")
        self.assertEqual(self.browser.texts("#figures strong"), ["The first 100,000 rows"])
        self.assertEqual(len(self.browser.texts("#result tbody tr")), 50)

    def test_shows_each_kind_of_answer(self) -> None:
        for text, action, selector, wanted in (
                ("# SELECT\nASK { ex:odd ex:rank 1 }", "#run", ".verdict", "false"),
                ("CONSTRUCT WHERE { ex:person7 ex:name ?name }", "#run", "td", "Person 7@en"),
                ("SELECT * { ex:nobody ?p ?o }", "#run", ".empty", "Nothing matches"),
                ("SELECT * { ?a ex:knows ?b . ?b ex:name ?c }", "#explain", ".plan", "ex:knows")):
            self.query(EX + text, action)
            self.browser.wait_for(f"#result {selector}", wanted)

    def test_every_example_has_an_answer(self) -> None:
        titles = self.browser.texts("#examples button")
        self.assertEqual(len(titles), 6)
        for title in titles:
            self.browser.click("#examples button", title)
            self.browser.run_query()
            self.assertTrue(self.browser.texts("#result td"), title)

    def test_completes_and_runs_by_keyboard(self) -> None:
        self.browser.enter_query("")
        self.browser.evaluate("document.querySelector('.CodeMirror').CodeMirror.focus()")
        for typed, offered in (("sel", "SELECT"), (" ?member { ?me", "?member"), (" a Te", "example:Team"),
                               (" ; part", "example:partOf")):
            self.browser.press(typed)
            self.browser.wait_for(".CodeMirror-hint-active", offered)
            self.browser.press(ENTER)
        self.browser.press(" [] }" + CONTROL + ENTER + RELEASE)
        self.browser.wait_for("#figures", "12 rows")

    def test_marks_an_error_in_place(self) -> None:
        self.expected_statuses = [400]
        self.query('SELECT * {\n  ?s ?p "😀😀" . ?s nope:x ?o }')
        self.assertEqual("".join(self.browser.texts(".error-word")), "nope:x")
        self.browser.wait_for("#result .problem", "nope")
        self.browser.press(" ")
        self.assertEqual(self.browser.texts(".error-word, .error-line"), [])

    def test_browses(self) -> None:
        self.query(EX + "SELECT * { ex:person1 ex:worksFor ?team }")
        self.browser.click("#result a", "ex:team1")
        self.browser.wait_for("#outgoing td", "firm1")
        self.browser.wait_for("#incoming td", "person13")
        self.assertEqual(len(self.browser.texts("#incoming tbody tr")), 10)

    def test_data_stays_text(self) -> None:
        self.query(EX + "SELECT * { ex:odd ex:says ?what }")
        self.assertEqual(self.browser.texts("#result .literal"), [MARKUP])
        self.assertEqual(self.browser.texts("#result :is(a, img, script)"), [])
        self.browser.click("#result .iri", "javascript:alert(3)")
        self.browser.wait_for("#incoming td", "says")
        self.assertEqual(self.browser.texts("#resource code a"), [])

    def test_browses_an_iri_that_sparql_cannot_name(self) -> None:
        self.query(EX + "SELECT * { ex:odd ex:likes ?what }")
        self.browser.click("#result a", BREAKOUT)
        self.browser.wait_for("#outgoing td", "odd|one")
        self.browser.wait_for("#incoming td", "likes")
        self.assertEqual(len(self.browser.texts("#browse-view tbody tr")), 3)

    def test_updates_with_the_token(self) -> None:
        self.expected_statuses = [401]
        self.enter_token("")
        self.query(EX + "INSERT DATA { ex:person0 ex:rank 0 . ex:new ex:knows ex:newer }")
        self.browser.wait_for("#result .problem", "Token field")
        self.enter_token(TOKEN)
        for action, shown in (("#explain", "operation 1"), ("#analyze", "Nothing was changed")):
            self.browser.run_query(action)
            self.browser.wait_for("#result", shown)
        self.browser.run_query()
        self.browser.wait_for("#result", "1 triple added, 0 removed")

    def test_cancels_from_both_views(self) -> None:
        self.expected_statuses = [409]
        self.enter_token(TOKEN)
        self.start_endless_query()
        self.browser.click("#query-tab")
        self.browser.click("#cancel")
        self.browser.wait_for("#figures", "Cancelled")
        self.browser.click("#cluster-tab")
        self.browser.wait_for("#running", "Nothing is running")
        self.browser.click("#query-tab")
        self.start_endless_query()
        self.browser.click("#running li button")
        self.browser.wait_for("#running", "Nothing is running")
        self.browser.click("#query-tab")
        self.browser.wait_for("#result .problem", "cancelled")

    def test_a_query_turns_parallel(self) -> None:
        self.query(EX + "SELECT * { ?who ex:worksFor ?team . ?team ex:partOf ?firm . ?who ex:knows ?other }")
        self.assertEqual(self.browser.texts("#figures .mode"), ["distributed"])
        self.browser.click("#cluster-tab")
        self.browser.wait_for("#warming li", "partOf")
        self.browser.click("#query-tab")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.browser.texts("#figures .mode") != ["parallel"] and time.monotonic() < deadline:
            self.browser.run_query()
        self.browser.wait_for("#runs li:last-child", "· 0 B")
        self.browser.click("#cluster-tab")
        self.browser.wait_for("#patterns", "1 hit")
        self.assertEqual(sorted(label.split()[0] for label in self.browser.texts(".edge text")),
                         ["knows", "partOf", "worksFor"])
        self.assertEqual(len(self.browser.texts(".vertex")), 4)
        self.assertEqual(len(self.browser.texts("#workers .replica:not([style='width: 0%;'])")), 4)
        self.browser.wait_for("#timeline .traffic .redistribution")

    def test_fits_a_phone(self) -> None:
        self.query("SELECT * { ?s ?p ?o }")
        self.browser.emulate(390, 800, "dark")
        self.addCleanup(self.browser.emulate, 1280, 1000)
        for tab, shown in (("#query-tab", "#result td"), ("#cluster-tab", "#workers li")):
            self.browser.click(tab)
            self.browser.wait_for(shown)
            self.assertLessEqual(self.browser.evaluate("document.documentElement.scrollWidth"), 390)

    def test_works_without_codemirror(self) -> None:
        self.expected_statuses = [400]
        self.emptied.update(("console/codemirror.js", "console/codemirror.css"))
        self.addCleanup(self.browser.open, self.url)
        self.addCleanup(self.emptied.clear)
        self.browser.open(self.url)
        self.browser.click("#examples button", "Some triples")
        self.browser.run_query()
        self.browser.wait_for("#figures", "100 rows")
        self.browser.evaluate("document.getElementById('editor').value = 'ASK {\\n ?s nope:x ?o }'")
        self.browser.run_query()
        self.assertEqual(self.browser.evaluate("document.getElementById('editor').selectionStart"), 10)


if __name__ == "__main__":
    if not is_installed():
        print("skipped: chromium-headless-shell and chromedriver are not on the PATH")
        sys.exit(77)
    Console.programs = Path(sys.argv.pop(1))
    unittest.main()

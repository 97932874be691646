"""Usage: test_clients.py BIN_FOLDER Rdflib|Wrapper|Curl

Other people's clients, unchanged, against a server on loopback. Exits with 77 if the client is not installed.
"""
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
import warnings
from importlib.util import find_spec

if find_spec("rdflib"):
    from rdflib import RDF, XSD, BNode, ConjunctiveGraph, Graph, Literal, Namespace, Variable
    from rdflib.compare import isomorphic
    from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
    from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
if find_spec("SPARQLWrapper"):
    import SPARQLWrapper as sw

EX = "http://example.org/"
TEXT = 'é "日本" & <😀>, 100% +\\'
TRIPLE = f"<{EX}s> <{EX}p> {json.dumps(TEXT, ensure_ascii=False)} .\n"
SELECT = "SELECT ?s ?o { ?s ?p ?o }"
CONSTRUCT = "CONSTRUCT WHERE { ?s ?p ?o }"
TOKEN = "a-token-for-the-tests"
PAGE = "https://yasgui.example"


class Served(unittest.TestCase):
    """Each test has a server of its own, with TRIPLE in the default graph."""

    options = []

    def setUp(self):
        folder = tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None)
        self.addCleanup(folder.cleanup)
        self.folder = folder.name
        with open(f"{self.folder}/token", "w") as file:
            file.write(TOKEN)
        subprocess.run([f"{programs}/phd-load", "db", "-", "--workers", "2"], input=TRIPLE.encode(),
                       cwd=self.folder, check=True, capture_output=True)
        self.server = subprocess.Popen(
            [f"{programs}/phd-server", "db", "--listen", "127.0.0.1:0", "--quiet", *self.options],
            cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.addCleanup(self.stop)
        self.url = self.server.stdout.readline().split()[-1]
        self.endpoint = f"{self.url}/sparql"

    def stop(self):
        self.server.terminate()
        self.server.communicate()
        self.assertEqual(self.server.returncode, 0)


class Rdflib(Served):
    present = find_spec("rdflib")

    def store(self, **options):
        return SPARQLUpdateStore(f"{self.url}/query", f"{self.url}/update", **options)

    def test_literals_come_back_as_they_went(self):
        ex = Namespace(EX)
        values = [Literal(value) for value in (
            "", " padded ", TEXT, "two\nlines\tand a tab", "a\rb", "'''\"\"\"", "x" * 5000,
            0, -7, 10**30, 1.5e300, True, False)]
        values += [Literal("chat", lang="fr"), Literal("colour", lang="en-gb"), ex["é#x?y=1&z"]]
        values += [Literal(text, datatype=kind) for text, kind in (
            ("1.5", XSD.decimal), ("7", XSD.byte), ("2.5", XSD.float), ("2024-02-29", XSD.date),
            ("2024-02-29T12:30:00+02:00", XSD.dateTime), ("P1DT2H", XSD.duration), ("0fb7", XSD.hexBinary),
            ("<b>bold</b>", RDF.XMLLiteral), ("seven", XSD.integer), ("own", ex.type))]
        writer = Graph(self.store(), ex.g)
        writer.addN((ex.s, ex.p, value, writer) for value in values)
        for method in ("GET", "POST", "POST_FORM"):
            for form in ("xml", "json"):
                with self.subTest(method=method, form=form):
                    graph = Graph(SPARQLStore(self.endpoint, method=method, returnFormat=form), ex.g)
                    self.assertCountEqual(graph.objects(ex.s, ex.p), values)
                    self.assertEqual(len(graph), len(values))
        for value in filter(None, values):  # to rdflib, a value that is false in Python is a wildcard
            self.assertIn((ex.s, ex.p, value), writer)
            writer.remove((ex.s, ex.p, value))
        self.assertCountEqual(writer.objects(), [value for value in values if not value])

    def test_named_graphs_stay_apart(self):
        ex = Namespace(EX)
        store = self.store()
        one, two = Graph(store, ex.one), Graph(store, ex.two)
        store.add_graph(one)
        one.add((ex.a, ex.p, ex.b))
        two.update("INSERT DATA { ex:c ex:p 1, 2 }", initNs={"ex": ex})
        two.update("DELETE { ?s ?p ?o } INSERT { ?s ?p 3 } WHERE { ?s ?p ?o }",
                   initBindings={"o": Literal(2)})
        self.assertCountEqual(one, [(ex.a, ex.p, ex.b)])
        self.assertCountEqual(two.objects(), [Literal(1), Literal(3)])
        self.assertCountEqual(Graph(store, DATASET_DEFAULT_GRAPH_ID), [(ex.s, ex.p, Literal(TEXT))])
        self.assertCountEqual(store.contexts(), [ex.one, ex.two])
        store.remove_graph(two)
        self.assertEqual([graph.identifier for graph in ConjunctiveGraph(store).contexts()], [ex.one])

    def test_a_transaction_is_one_request(self):
        ex = Namespace(EX)
        graph = Graph(self.store(autocommit=False, dirty_reads=True), ex.g)
        for number in range(20):
            graph.add((ex.s, ex.p, Literal(number)))
        graph.remove((None, None, Literal(19)))
        self.assertEqual(len(graph), 0)
        graph.commit()
        self.assertCountEqual(graph.objects(), map(Literal, range(19)))

    def test_each_form_of_query(self):
        ex = Namespace(EX)
        graph = Graph(SPARQLStore(self.endpoint))
        self.assertIs(graph.query("ASK { ?s ?p ?o }").askAnswer, True)
        self.assertIs(graph.query("ASK { ?s ?p 1 }").askAnswer, False)
        self.assertEqual(len(graph.query(SELECT, initBindings={"s": ex.s})), 1)
        self.assertEqual(len(graph.query(SELECT, initBindings={"s": ex.other})), 0)
        [row] = graph.query("SELECT ?unbound (BNODE() AS ?node) {}").bindings
        self.assertEqual({name: type(term) for name, term in row.items()}, {Variable("node"): BNode})
        for query in (CONSTRUCT, f"DESCRIBE <{EX}s>"):
            self.assertCountEqual(graph.query(query), [(ex.s, ex.p, Literal(TEXT))])

    def test_a_graph_parses_from_its_url(self):
        for form in (None, "xml", "turtle", "nt"):
            with self.subTest(form=form):
                graph = Graph().parse(f"{self.url}/store?default", format=form)
                self.assertTrue(isomorphic(graph, Graph().parse(data=TRIPLE, format="turtle")))


class Wrapper(Served):
    present = find_spec("rdflib") and find_spec("SPARQLWrapper")
    options = ["--token-file", "token"]

    def clients(self, query, form="xml"):
        ways = (sw.GET, sw.URLENCODED), (sw.POST, sw.URLENCODED), (sw.POST, sw.POSTDIRECTLY)
        for method, encoding in ways:
            for only_accept in (False, True):
                client = sw.SPARQLWrapper(self.endpoint, returnFormat=form)
                client.setMethod(method)
                client.setRequestMethod(encoding)
                client.setOnlyConneg(only_accept)
                client.setQuery(query)
                yield client

    def answers(self, query, form):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.simplefilter("error", RuntimeWarning)  # its sign of a format that it did not ask for
            return [client.queryAndConvert() for client in self.clients(query, form)]

    def test_rows_in_each_format(self):
        quoted = TEXT.replace('"', '""')
        for form, read, wanted in (
            (sw.JSON, lambda got: got["results"]["bindings"][0]["o"], {"type": "literal", "value": TEXT}),
            (sw.XML, lambda got: got.getElementsByTagName("literal")[0].firstChild.data, TEXT),
            (sw.CSV, bytes.decode, f's,o\r\n{EX}s,"{quoted}"\r\n'),
            (sw.TSV, bytes.decode, f"?s\t?o\n<{EX}s>\t{json.dumps(TEXT, ensure_ascii=False)}\n"),
        ):
            with self.subTest(form=form):
                self.assertEqual([read(got) for got in self.answers(SELECT, form)], [wanted] * 6)
        self.assertEqual([got["boolean"] for got in self.answers("ASK {}", sw.JSON)], [True] * 6)

    def test_graphs_in_each_format(self):
        wanted = Graph().parse(data=TRIPLE, format="turtle")
        for query in (CONSTRUCT, f"DESCRIBE <{EX}s>"):
            for form in (sw.XML, sw.RDFXML, sw.TURTLE, sw.N3, sw.JSONLD):
                with self.subTest(query=query, form=form):
                    for got in self.answers(query, form):
                        graph = got if isinstance(got, Graph) else Graph().parse(data=got, format="turtle")
                        self.assertCountEqual(graph, wanted)

    def test_updates_need_the_token(self):
        posts = [client for client in self.clients("ASK {}") if client.method == sw.POST]
        for number, client in enumerate(posts):
            client.setQuery(f"INSERT DATA {{ GRAPH <{EX}g> {{ <{EX}s> <{EX}p> {number} }} }}")
            self.assertRaises(sw.SPARQLExceptions.Unauthorized, client.query)
            client.addCustomHttpHeader("Authorization", f"Bearer {TOKEN}")
            client.query().response.close()
        for client in self.clients(SELECT, sw.JSON):
            client.addParameter("default-graph-uri", f"{EX}g")
            rows = client.queryAndConvert()["results"]["bindings"]
            self.assertCountEqual([row["o"]["value"] for row in rows], "0123")

    def test_a_bad_query_is_its_own_exception(self):
        for client in self.clients("SELECT * { ?s ?p }"):
            self.assertRaisesRegex(sw.SPARQLExceptions.QueryBadFormed, "1:18", client.query)


class Curl(Served):
    present = shutil.which("curl")
    options = ["--cors", PAGE]

    def curl(self, path, *options, data=None):
        """The status, the headers and the body."""
        done = subprocess.run(["curl", "-sS", "-w", "%{stderr}[%{http_code},%{header_json}]", self.url + path,
                               *options], input=data, capture_output=True, check=True)
        return *json.loads(done.stderr), done.stdout.decode()

    def test_each_way_to_ask(self):
        for options in (["-G", "--data-urlencode", f"query={SELECT}"],
                        ["--compressed", "--data-urlencode", f"query={SELECT}"],
                        ["--http1.0", "--data-urlencode", f"query={SELECT}"],
                        ["--http2", "-H", "Content-Type: application/sparql-query", "-d", SELECT]):
            with self.subTest(options=options):
                status, _, body = self.curl("/sparql", *options)
                self.assertEqual(status, 200)
                self.assertEqual(json.loads(body)["results"]["bindings"][0]["o"]["value"], TEXT)

    def test_a_graph_goes_up_and_comes_down(self):
        path, turtle = f"/store?graph={EX}g", ["-H", "Content-Type: text/turtle"]
        more = "<x:a> <x:b> <x:c> .\n"
        self.assertEqual(self.curl(path, "-T", "-", *turtle, data=TRIPLE.encode())[0], 201)
        self.assertEqual(self.curl(path, "--data-binary", "@-", "-H", "Content-Encoding: gzip", *turtle,
                                   data=gzip.compress(more.encode()))[0], 204)
        body = self.curl(path, "-H", "Accept: application/n-triples")[2]
        self.assertCountEqual(body.splitlines(True), [TRIPLE, more])
        self.assertEqual(self.curl(path, "-X", "DELETE")[0], 204)
        self.assertEqual(self.curl(path)[0], 404)

    def test_the_requests_of_a_query_editor_on_another_origin(self):
        origin = ["-H", f"Origin: {PAGE}"]
        status, headers, _ = self.curl("/sparql", "-X", "OPTIONS", *origin,
                                       "-H", "Access-Control-Request-Method: POST",
                                       "-H", "Access-Control-Request-Headers: content-type")
        self.assertEqual((status // 100, headers["access-control-allow-origin"]), (2, [PAGE]))
        self.assertIn("content-type", headers["access-control-allow-headers"][0].lower())
        form = [*origin, "-H", "Content-Type: application/x-www-form-urlencoded; charset=UTF-8"]
        for field, media, wanted in ((f"query={SELECT}", "application/sparql-results+json", 200),
                                     (f"query={CONSTRUCT}", "application/n-triples", 200),
                                     (f"query={CONSTRUCT}", "text/turtle", 200),
                                     ("query=SELECT", "text/plain", 400),
                                     ("update=CLEAR ALL", "text/plain", 403)):
            with self.subTest(field=field, media=media):
                status, headers, _ = self.curl("/sparql", *form, "-H", f"Accept: {media},*/*;q=0.9",
                                               "--data-urlencode", field)
                self.assertEqual((status, headers["content-type"][0].split(";")[0]), (wanted, media))
                self.assertEqual(headers["access-control-allow-origin"], [PAGE])


if __name__ == "__main__":
    programs = os.path.abspath(sys.argv.pop(1))
    if not globals()[sys.argv[1].split(".")[0]].present:
        print("skipped: the client is not installed")
        sys.exit(77)
    os.environ["no_proxy"] = "*"
    unittest.main()

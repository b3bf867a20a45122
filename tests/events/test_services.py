"""`usgs:ID` and `ahead:ID`, against a server on the loopback interface."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from analysis import DataUnavailable, InputError, download, load_data, read_intensities
from analysis.cli import main
from analysis.readers import limits, services

USGS = "/usgs?eventid=ci1&format=geojson"
AHEAD = "/ahead?eventid=1894_1&includemdps=true&format=xml"
CDI = b"# Columns: ZIP/Location,CDI,No. of responses,Latitude,Longitude\na,4.2,3,32.8,-115.8\n"
QUAKEML = b"""<quakeml><mdp><placeReference>p</placeReference><intensity><expectedIntensity>
<class>7-8</class></expectedIntensity></intensity></mdp><place publicID="p"><referenceLatitude>
<value>41</value></referenceLatitude><referenceLongitude><value>29</value></referenceLongitude>
</place></quakeml>"""


def stations(kind):
    properties = {"station_type": kind, "intensity": 7}
    site = {"geometry": {"type": "Point", "coordinates": [-116, 33]}, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "features": [site]}).encode()


class Handler(BaseHTTPRequestHandler):
    """A route's reply is its body, an HTTP status, "silent" or "partial"."""

    def do_GET(self):
        self.server.asked.append(self.path)
        reply = self.server.routes.get(self.path, 404)
        if reply == "silent":
            self.server.done.wait(10)
            return
        body = reply if isinstance(reply, bytes) else b""
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", str(len(body) + 99 * (reply == "partial")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.base = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.done = [], threading.Event()
        server.routes = {
            USGS: event(server.base),
            AHEAD: QUAKEML,
            "/new": stations("macroseismic"),
            "/cdi": CDI,
        }
        for service in services.ADDRESSES:
            monkeypatch.setenv(f"ISOSEISMAL_{service.upper()}_URL", f"{server.base}/{service}")
        monkeypatch.setenv("ISOSEISMAL_OFFLINE", "0")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def event(base, dyfi=True):
    def product(name, route, weight, status="UPDATE"):
        contents = {name: {"url": f"{base}/{route}"}}
        return {"status": status, "preferredWeight": weight, "contents": contents}

    name = "download/stationlist.json"
    maps = [product(name, "old", 9), product(name, "new", 231), product(name, "x", 999, "DELETE")]
    products = {"shakemap": maps} | ({"dyfi": [product("cdi_geo.txt", "cdi", 1)]} if dyfi else {})
    properties = {"mag": 5.7, "title": "M 5.7 - Somewhere", "products": products}
    geometry = {"type": "Point", "coordinates": [-115.9, 32.7, 8.8]}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}).encode()


@pytest.mark.parametrize("load", [read_intensities, load_data])
def test_usgs_takes_the_preferred_shakemap_and_records_it(server, load):
    obs = load("usgs:ci1")
    assert (obs.low.tolist(), obs.epicentre, obs.depth, obs.magnitude) == (
        [7],
        (-115.9, 32.7),
        8.8,
        5.7,
    )
    assert obs.provenance["address"] == f"{server.base}/new"
    assert obs.provenance["sha256"] == hashlib.sha256(server.routes["/new"]).hexdigest()
    assert server.asked == [USGS, "/new"]


@pytest.mark.parametrize(
    "reply", [stations("seismic"), b'{"type":"FeatureCollection","features":[]}']
)
def test_usgs_goes_on_to_dyfi_when_shakemap_has_no_people(server, reply):
    server.routes["/new"] = reply
    assert read_intensities("usgs:ci1").table["raw"].tolist() == [4.2]
    server.routes[USGS] = event(server.base, dyfi=False)
    with pytest.raises(DataUnavailable, match="no intensity observations"):
        read_intensities("usgs:ci1")


def test_failed_download_is_not_replaced_by_other_data(server):
    server.routes["/new"] = 503
    with pytest.raises(DataUnavailable, match="HTTP 503"):
        load_data("usgs:ci1", fallback="northridge_1994")
    assert "/cdi" not in server.asked


def test_link_to_another_host_is_not_followed(server):
    server.routes[USGS] = event(server.base.replace("127.0.0.1", "localhost"))
    with pytest.raises(DataUnavailable, match="another host"):
        read_intensities("usgs:ci1")
    assert server.asked == [USGS]


def test_ahead_through_the_command(server, capsys):
    assert main(["check", "ahead:1894_1"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].startswith("29.0,41.0,7,8")
    assert server.base + AHEAD in err and hashlib.sha256(QUAKEML).hexdigest() in err


@pytest.mark.parametrize(("source", "route"), [("usgs:ci1", USGS), ("ahead:1894_1", AHEAD)])
@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (204, "empty reply"),
        (b" ", "empty reply"),
        (404, "no such event"),
        (409, "deleted"),
        (500, "HTTP 500"),
        ("partial", "incomplete"),
        ("silent", "no answer"),
        (b"<html>Down for maintenance</html>", "the reply from"),
        (b'{"type": "Feature", "properties": 5}', "the reply from"),
        (b'{"type": ', "not well formed"),
    ],
)
def test_failure_names_the_source_and_the_cause(server, monkeypatch, source, route, reply, cause):
    if reply == "silent":
        monkeypatch.setattr(services, "TIMEOUT", (3, 0.2))
    server.routes[route] = reply
    with pytest.raises(InputError, match=f"{source}: .*{cause}"):
        read_intensities(source)


@pytest.mark.parametrize(
    ("module", "name", "value", "cause"),
    [(limits, "FILE_BYTES", 100, "over the limit"), (download, "PATIENCE", -1, "took more than")],
)
def test_endless_reply_is_cut_off(server, monkeypatch, module, name, value, cause):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(DataUnavailable, match=cause):
        read_intensities("ahead:1894_1")


def test_nothing_is_asked_offline_or_for_a_bad_identifier(server, monkeypatch):
    for source in ("usgs:", "usgs:a&format=csv", "ahead:../x"):
        with pytest.raises(InputError, match="an identifier is like"):
            read_intensities(source)
    monkeypatch.setenv("ISOSEISMAL_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="ISOSEISMAL_OFFLINE"):
        read_intensities("usgs:ci1")
    assert server.asked == []

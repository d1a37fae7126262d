"""A store that is down for a while: an S3 server on loopback whose replies the tests script."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import fsspec
import numpy as np
import pytest
import zarr

from colorful_dist import RunError, storage
from colorful_dist.distances.user_zarr import read_zarr
from colorful_dist.results.lease import Lease
from colorful_dist.storage import outages, remote
from colorful_dist.tables import files

s3fs = pytest.importorskip("s3fs")

HANG_UP, LOSE_REPLY, FALL_SILENT = "hang up", "act, and then hang up", "never ask for the body"


class Handler(BaseHTTPRequestHandler):
    """Each request meets the next of the server's `troubles`, if any is left."""

    protocol_version = "HTTP/1.1"

    def handle_expect_100(self):
        if self.server.troubles[-1:] == [FALL_SILENT]:
            self.server.troubles.pop()
            self.rfile.read()  # until the client hangs up
            return False
        return super().handle_expect_100()

    def respond(self):
        self.close_connection = True
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        trouble = self.server.next_trouble(self.command)
        status, body = self.act(content) if trouble in (None, LOSE_REPLY) else (trouble, b"")
        if trouble not in (HANG_UP, LOSE_REPLY):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Connection", "close")
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else body)

    do_GET = do_HEAD = do_PUT = respond

    def act(self, content):
        objects, url = self.server.objects, urlsplit(self.path)
        if self.command == "PUT":
            if "If-None-Match" in self.headers and url.path in objects:
                return 412, b"<Error><Code>PreconditionFailed</Code></Error>"  # as SeaweedFS does
            objects[url.path] = content
            return 200, b""
        if "list-type" in url.query:
            return 200, b"<ListBucketResult></ListBucketResult>"
        if url.path not in objects:
            return 404, b""
        first, last = self.headers.get("Range", "bytes=0-99999")[6:].split("-")
        return 200, objects[url.path][int(first) : int(last) + 1]

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    absent = str(tmp_path_factory.mktemp("aws") / "absent")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": absent,
            "AWS_SHARED_CREDENTIALS_FILE": absent,
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        yield server
    s3fs.S3FileSystem.clear_instance_cache()
    server.shutdown()
    server.server_close()


@pytest.fixture
def store(server, monkeypatch):
    monkeypatch.setattr(outages, "FIRST_PAUSE", 0)
    monkeypatch.setattr(remote, "_REMOTES", {})
    monkeypatch.setattr(remote, "_GUARDS", {})
    server.objects, server.troubles = {"/b/file": b"content"}, []
    server.next_trouble = lambda _method: server.troubles.pop() if server.troubles else None
    return server


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (storage.exists, True),
        (storage.is_file, True),
        (storage.size_of, 7),
        (storage.read_bytes, b"content"),
        (files.read_file, b"content"),
        (lambda url: storage.write_bytes(url, b"new") or storage.read_bytes(url), b"new"),
        (lambda url: storage.names_in(f"{url}s"), []),
        (lambda url: storage.create_new(url, b"second"), False),
    ],
)
def test_an_outage_is_waited_for(store, call, expected):
    store.troubles = [500, 502, 503, 429, HANG_UP] * 2
    assert call("s3://b/file") == expected
    assert not store.troubles


def test_an_open_file_outlasts_an_outage(store):
    with storage.open_file("s3://b/file", read_ahead=False) as file:
        assert file.read(3) == b"con"
        store.troubles = [503, HANG_UP] * 5
        assert file.read() == b"tent"


@pytest.mark.parametrize("unwritten_is_fill", [False, True])
def test_a_matrix_outlasts_an_outage(store, tmp_path, unwritten_is_fill):
    zarr.create_array(tmp_path, data=np.array([[1.0, 2.0]]))
    for name in ("zarr.json", "c/0/0"):
        store.objects[f"/b/m.zarr/{name}"] = (tmp_path / name).read_bytes()
    troubles = [503] * 10 + [None]  # the description is read, and then the store is down
    store.next_trouble = lambda method: troubles.pop() if method == "GET" and troubles else None
    read = read_zarr("s3://b/m.zarr", np.arange(1), np.arange(2), unwritten_is_fill)
    assert read.tolist() == [[1, 2]]
    assert not troubles


def test_an_upload_to_a_silent_store_is_tried_again(store, monkeypatch):
    monkeypatch.setattr(remote, "UPLOAD_SECONDS", 1)
    store.troubles = [FALL_SILENT]
    storage.write_bytes("s3://b/file", b"new")
    assert (store.objects["/b/file"], store.troubles) == (b"new", [])


def test_a_refusal_is_not_waited_for(store):
    store.troubles = [403, 403]
    with pytest.raises(PermissionError):
        storage.write_bytes("s3://b/file", b"new")
    assert store.troubles == [403]


@pytest.mark.parametrize("call", [storage.is_file, storage.discard, files.read_file])
def test_a_store_that_stays_down_is_named_and_is_waited_for_once(store, monkeypatch, call):
    monkeypatch.setattr(outages, "FIRST_PATIENCE_SECONDS", 0.05)
    requests = []
    store.next_trouble = lambda method: requests.append(method) or 503
    for _ in range(2):
        requests.clear()
        with pytest.raises(RunError, match=r"^s3://b does not answer"):
            call("s3://b/file")
    assert len(requests) == 1


def test_writing_gives_up_although_reading_works(store, monkeypatch):
    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 0.05)
    store.next_trouble = lambda method: 500 if method == "PUT" else None
    storage.guard("s3://b", lambda: storage.exists("s3://b/file"))
    with pytest.raises(RunError, match="does not answer"):
        storage.write_bytes("s3://b/file", b"new")


def test_a_file_whose_reply_was_lost_is_ours(store):
    store.troubles = [LOSE_REPLY]
    assert storage.create_new("s3://b/lease", b"first")
    assert not storage.create_new("s3://b/lease", b"second")


def test_nothing_is_written_to_a_folder_that_was_lost_during_an_outage(tmp_path, monkeypatch):
    out, memory = f"memory://{tmp_path}/out", type(fsspec.filesystem("memory"))
    lease = Lease(f"{out}/journal")
    lease.acquire()
    storage.write_bytes(f"{out}/summary", b"early")
    real = memory.pipe_file

    def down_while_a_rival_takes_over(filesystem, path, content):
        if content != b"late":
            return real(filesystem, path, content)
        monkeypatch.undo()
        storage.write_bytes(f"{out}/journal/lease-2.json", b"{}")
        raise ConnectionError

    monkeypatch.setattr(memory, "pipe_file", down_while_a_rival_takes_over)
    with pytest.raises(RunError, match="taken over"):
        storage.write_bytes(f"{out}/summary", b"late")
    assert storage.read_bytes(f"{out}/summary") == b"early"

    storage.write_bytes(f"{out}side/summary", b"another folder's")
    lease.release()
    storage.write_bytes(f"{out}/report.html", b"no longer the run's affair")

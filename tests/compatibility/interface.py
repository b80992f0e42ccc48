"""Lists what Segue offers, as one line for each promise.

record.py saves a release's lines, and interface_test.py requires each of them
from today's program. So a request that is dropped from here fails that test.
"""

import json
import os
import re
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2

import harness
import stored
from harness import SEGUE, SERVERS, Cluster, must

Lines = Iterator[str]
Field = descriptor_pb2.FieldDescriptorProto

JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string"}
# The keys of these objects are messages, not the names of fields.
FREE_KEYS = ("reasons", "counts")
RUNS_WITHOUT_A_CLUSTER = [
    "sim --policy all --nodes 2 --disks-per-node 2 --urgent 0.5 --transitions 20",
    "sim --nodes 2 --disks-per-node 2 --transitions 20",
    "sim --nodes 2 --disks-per-node 2 --transitions 20 --sweep load=0.2,0.4",
    "plan --policy all --disk-model deskstar",
    "plan --policy gss --disk-model barracuda --disks 2 --sweep memory=8MB,16MB",
    "plan --viewers 500 --rate 8Mbps --library 10TB --disk-model hdd --survive node",
    "sim-faults --runs 1",
    "sim-links --runs 1",
]
BENCH = "bench --streams 4 --dwell 0.2 --ramp 0.1 --blocks-per-disk 4"


def fields(label: str, value: object, path: str = "") -> Lines:
    """The path and type of each field in a JSON document. A null has no type."""
    if isinstance(value, dict):
        yield f"json {label}: {path or '.'} object"
        for key, item in value.items():
            if not path.endswith(FREE_KEYS):
                yield from fields(label, item, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"json {label}: {path or '.'} list"
        for item in value:
            yield from fields(label, item, f"{path}[]")
    else:
        yield f"json {label}: {path} {JSON_TYPES.get(type(value), 'null')}"


def command_line(scratch: Path) -> Lines:
    for command in harness.commands():
        yield f"command {command}"
        text = must(SEGUE, command, "--help").split("Examples:")[0]
        arguments, _, options = text.partition("\nOptions:")
        for place, _ in enumerate(re.findall(r"^  \S", arguments, re.MULTILINE), 1):
            yield f"argument {command} {place}"
        keys = []
        for names, value in re.findall(r"^  (-\S+)( [A-Z])?", options, re.MULTILINE):
            for name in re.findall(r"-[\w-]+", names):
                yield f"flag {command} {name}{' VALUE' if value else ''}"
                keys.append(name.lstrip("-"))
        if command in SERVERS:
            yield from configuration_keys(scratch, command, keys)


def configuration_keys(scratch: Path, server: str, candidates: list[str]) -> Lines:
    """Asks another server, which checks this one's keys but not their values."""
    file = scratch / "segue.yaml"
    checker = "coordinator" if server == "network-node" else "network-node"
    for key in candidates:
        file.write_text("coordinator:\n  dir: x\n" * (checker == "coordinator"))
        with file.open("a") as section:
            section.write(f"{server}:\n  {key}: true\n")
        if harness.run(SEGUE, checker, "--check", "--config", file).returncode == 0:
            yield f"key {server}: {key}"


def proto_types(scope: str, messages: Any, enums: Any) -> Lines:
    for enum in enums:
        for value in enum.value:
            yield f"enum {scope}.{enum.name} {value.name} = {value.number}"
    for message in messages:
        name = f"{scope}.{message.name}"
        yield f"message {name}"
        for field in message.field:
            label = Field.Label.Name(field.label).removeprefix("LABEL_").lower()
            if field.HasField("oneof_index"):
                label = f"oneof {message.oneof_decl[field.oneof_index].name}"
            scalar = Field.Type.Name(field.type).removeprefix("TYPE_").lower()
            kind = field.type_name or scalar
            yield f"field {name}.{field.name} = {field.number}: {label} {kind}"
        yield from proto_types(name, message.nested_type, message.enum_type)


def protos(scratch: Path, checkout: Path) -> Lines:
    folder, output = checkout / "proto", scratch / "descriptors"
    sources = folder.glob("segue/*/*.proto")
    must("protoc", f"-I{folder}", f"--descriptor_set_out={output}", *sources)
    for file in descriptor_pb2.FileDescriptorSet.FromString(output.read_bytes()).file:
        yield f"proto {file.name}"
        yield from proto_types(file.package, file.message_type, file.enum_type)
        for service in file.service:
            for rpc in service.method:
                takes = "stream " * rpc.client_streaming + rpc.input_type
                gives = "stream " * rpc.server_streaming + rpc.output_type
                yield f"rpc {file.package}.{service.name}.{rpc.name}({takes}) {gives}"


def reports_without_a_cluster(scratch: Path) -> Lines:
    for line in RUNS_WITHOUT_A_CLUSTER:
        report = json.loads(must(SEGUE, *line.split(), "--json"))
        label = " ".join([line.split()[0], *re.findall("--sweep|--viewers", line)])
        if "--policy all" in line:
            for run in report:
                yield from fields(f"{label} --policy {run['policy']}", run)
        else:
            yield from fields(label, report)
    (scratch / "drive").write_bytes(os.urandom(64 << 20))
    report = must(SEGUE, "calibrate", scratch / "drive", "--seconds", "1", "--json")
    yield from fields("calibrate", json.loads(report))


class LiveCluster:
    """A cluster with TLS and standbys, which has every field and metric."""

    def __init__(self, test: harness.Test) -> None:
        self.clip = stored.make_padded_clip(test.dir / "clip.mp4", 0)
        # The long lease keeps a busy machine from causing an election.
        self.cluster = Cluster(
            test,
            "--nodes 3 --disks-per-node 1 --network-nodes 2 --disk-model none "
            "--disk-size 128MiB --secure --coordinators 2 --etcd-lease 60 "
            f"--etcd {harness.Etcd(test).url}",
        )
        self.url = self.cluster.node("network-0")["http"]
        self.token = self.cluster.segue("token").strip()
        self.headers: dict[str, str] = {}

    def open(self, url: str, body: object = None, method: str | None = None) -> Any:
        return harness.open_url(
            url if "://" in url else self.url + url,
            body,
            self.cluster.dir / "credentials/operator/ca.pem",
            method=method,
            headers={"Authorization": f"Bearer {self.token}", **self.headers},
        )

    def text(self, url: str) -> str:
        with self.open(url) as response:
            return str(response.read().decode())

    def ask(self, route: str, body: object = None, query: str = "", **at: str) -> Lines:
        """Requests a route. `at` gives the values of NAME and ID in its path."""
        method, path = route.split()
        path = re.sub("NAME|ID|TRACK", lambda word: at[word[0]], path)
        with self.open(path + query, body, method) as response:
            kind = response.headers.get("Content-Type", "no body").split(";")[0]
            yield f"route {route}: {response.status} {kind}"
            if kind == "application/json":
                yield from fields(route, json.load(response))

    def reports(self) -> Lines:
        cluster = self.cluster
        for name in ("mirrored", "replaced"):
            put = cluster.json("put", str(self.clip), "--name", name)
        yield from fields("put", put)
        yield from fields("renditions", cluster.json("renditions", "mirrored", "none"))
        stored.store_story(cluster)
        for command in ("ls", "story list", "scrub", "status"):
            yield from fields(command, cluster.json(*command.split()))
        yield from fields("story stats", cluster.json("story", "stats", "tale"))
        record = json.loads((cluster.dir / "cluster.json").read_text())
        yield from fields("cluster.json", record)

    def routes(self) -> Lines:
        for path in "/ /player.js /healthz /metrics /v1/nodes /v1/status".split():
            yield from self.ask(f"GET {path}")
        yield from self.ask("GET /v1/table", query="?slots=4")
        yield from self.ask("GET /v1/no-such-route")
        # The description's own keys are not fields of the API.
        yield next(self.ask("GET /v1/openapi.json"))
        for kind, name in (("clips", "mirrored"), ("stories", "tale")):
            yield from self.ask(f"GET /v1/{kind}", query="?page=")
            yield from self.ask(f"GET /v1/{kind}/NAME", NAME=name)
        step = {"cause": "back", "from": "second", "choice": 0, "scene": "first"}
        yield from self.ask("POST /v1/story-steps/NAME", step, NAME="tale")
        yield from self.ask("GET /v1/story-stats/NAME", NAME="tale")
        for method in ("GET", "HEAD"):
            for file in ("video.mp4", "poster.jpg"):
                yield from self.ask(f"{method} /clips/NAME/{file}", NAME="mirrored")
        parts = "?clip=mirrored&until=1&clip=replaced&from=1"
        for file in ("index.m3u8", "media.m3u8", "iframes.m3u8"):
            yield from self.ask(f"GET /clips/NAME/{file}", NAME="mirrored")
            yield from self.ask(f"GET /stitch/{file}", query=parts)
        playlist = self.text(f"/stitch/media.m3u8{parts}")
        name, query = re.findall(r"/clips/(\w+)/piece\.mp4(\?\S+)\n", playlist)[-1]
        yield from self.ask("GET /clips/NAME/piece.mp4", query=query, NAME=name)
        yield from self.track_routes()

    def track_routes(self) -> Lines:
        lines = self.clip.with_name("lines.srt")
        lines.write_text("1\n00:00:00,200 --> 00:00:00,800\nHallo\n")
        flags = ("--name", "titled", "--subtitles", f"de={lines}")
        self.cluster.segue("put", str(self.clip), *flags)
        added = self.cluster.json("subtitles", "titled", f"fr={lines}")
        yield from fields("subtitles", added)
        yield from self.ask("GET /v1/clips/NAME", NAME="titled")
        at = {"NAME": "titled", "TRACK": "de"}
        for file in ("subtitles/TRACK.vtt", "thumbnails.vtt", "thumbnails.jpg"):
            yield from self.ask(f"GET /clips/NAME/{file}", None, "", **at)
        track = "?clip=titled&subtitles=de"
        for file in ("picture.m3u8", "sound.m3u8", "subtitles.m3u8"):
            for folder in ("/clips/NAME", "/stitch"):
                yield from self.ask(f"GET {folder}/{file}", query=track, NAME="titled")
        playlist = self.text(f"/stitch/subtitles.m3u8{track}")
        query = re.findall(r"piece\.vtt(\?\S+)\n", playlist)[0]
        yield from self.ask("GET /clips/NAME/piece.vtt", query=query, NAME="titled")

    def uploads(self) -> Lines:
        """Comes last, since it replaces the operator's token."""
        self.token = self.cluster.segue("token", "--upload").strip()
        story = {"scenes": {"only": {"clip": "mirrored"}}}
        yield from self.ask("PUT /v1/stories/NAME", story, NAME="sent")
        yield from self.ask("DELETE /v1/stories/NAME", NAME="sent")
        yield from self.ask("DELETE /v1/clips/NAME", NAME="replaced")
        yield from self.ask("OPTIONS /v1/uploads")
        self.headers = {
            "Tus-Resumable": "1.0.0",
            "Upload-Length": "100",
            "Upload-Metadata": "name c2VudA==",
            "Upload-Offset": "0",
            "Content-Type": "application/offset+octet-stream",
        }
        for _ in range(2):
            yield from self.ask("POST /v1/uploads")
        first, second = (job["id"] for job in json.loads(self.text("/v1/jobs"))["jobs"])
        yield from self.ask("GET /v1/jobs")
        yield from self.ask("PATCH /v1/uploads/ID", "part", ID=first)
        cue = b"1\n00:00:00,000 --> 00:00:01,000\nHallo\n"
        yield from self.ask("PUT /v1/uploads/ID/subtitles/de", cue, ID=first)
        for method in ("HEAD", "DELETE"):
            yield from self.ask(f"{method} /v1/uploads/ID", ID=first)
        for method in ("GET", "DELETE"):
            yield from self.ask(f"{method} /v1/jobs/ID", ID=second)
        yield from self.ask("PUT /v1/clips/NAME", "not media", NAME="sent")

    def open_stream(self, **body: object) -> str:
        with self.open("/v1/streams", dict(body, keep_open=True)) as response:
            return str(json.load(response)["id"])

    def streams(self) -> Lines:
        """Gives every field of each request, since an unknown one is refused."""
        cue = {"clip": "mirrored", "at": 0, "until": 2, "speed": 1, "tag": "x"}
        options = {"events": False, "browser": False, "dwell": 30, "blocks": True}
        yield from self.ask("POST /v1/streams", {**cue, **options})
        stream = self.open_stream(story="tale", scene="first")
        with self.open(f"/v1/streams/{stream}/media") as media:
            kind = media.headers["Content-Type"]
            yield f"route GET /v1/streams/ID/media: {media.status} {kind}"
            for action, body in [
                ("jump", {"scene": "second"}),
                ("speed", {"speed": 2, "tag": "x"}),
                ("jump", cue),
                ("queue", cue),
                ("pause", None),
                ("resume", None),
            ]:
                yield from self.ask(f"POST /v1/streams/ID/{action}", body, ID=stream)
            yield from self.ask("DELETE /v1/streams/ID", ID=stream)
        exact: dict[str, object] = {**cue, "exact": True, "height": 0}
        adaptive = self.open_stream(**exact, adaptive=True, events=True, chromium=True)
        report: dict[str, object] = {"received": 0, "received_at": 0, "buffered": 0}
        report |= {"playing": True, "height": 0}
        yield from self.ask("POST /v1/streams/ID/report", report, ID=adaptive)
        opening = dict(exact, opening=1)
        yield from self.ask("POST /v1/streams/ID/prefetch", opening, ID=adaptive)
        yield from self.ask("DELETE /v1/streams/ID", ID=adaptive)
        with self.open("/v1/tunnel") as tunnel:
            kind = tunnel.headers["Content-Type"]
            yield f"route GET /v1/tunnel: {tunnel.status} {kind}"
            if tunnel.status == 200:
                name = tunnel.read(int.from_bytes(tunnel.read(9)[5:], "big")).decode()
                cancel = {"id": 1, "cancel": True}
                yield from self.ask("POST /v1/tunnel/ID", cancel, ID=name)

    def class_and_bases(self, name: str, source: str) -> Lines:
        """The text of a class, and of those that it extends, less protected members."""
        for body in re.findall(rf"(?ms)^export class {name}\b.*?^}}", source):
            yield re.sub(r"(?s)@protected.*?\*/\n  ", "", body)
            for base in re.findall(r"\Aexport class \w+ extends (\w+)", body):
                imports = rf"(?m)^import \{{{base}\}} from '\.(/\S+)';"
                for file in re.findall(imports, source):
                    yield from self.class_and_bases(base, self.text(file))

    def player(self) -> Lines:
        """The module's exports, and what their files say of each one's members."""
        exports = r"^export \{(\w+)\} from '\.(/\S+)';"
        for name, file in re.findall(exports, self.text("/player.js"), re.MULTILINE):
            source = self.text(file)
            for body in self.class_and_bases(name, source):
                yield f"player export {name}"
                for kind, pattern in {
                    "member": r"(?m)^  (?:async )?((?:get |set )?\w+)\(",
                    "event": r"\bemit\('(\w+)'",
                    "attribute": r"this\.(?:get|has)Attribute\('(?!tabindex)(\w+)'",
                }.items():
                    for found in re.findall(pattern, body):
                        if not found.endswith(("Callback", "constructor")):
                            yield f"player {kind} {name}: {found}"
            for tag in re.findall(r"customElements\.define\('(\S+)'", source):
                yield f"player element {tag}"

    def metrics(self) -> Lines:
        leader = self.cluster.json("status")["leader"]
        harness.wait_until(
            "the leader has gathered its figures of the disks",
            lambda: "segue_cluster_disk_state{"
            in self.text(self.cluster.node(leader)["metrics"]),
        )
        for name in (leader, "storage-0", "network-0", "ingest-0"):
            node = self.cluster.node(name)
            page = self.text(node["metrics"])
            for metric, kind in re.findall(r"(?m)^# TYPE (\w+) (\w+)", page):
                yield f"metric {node['role']}: {metric} {kind}"
            for metric, labels in re.findall(r"(?m)^(\w+?)(?:_count)?\{(.*)\}", page):
                for label in re.findall(r'(\w+)="', labels):
                    if not metric.endswith(("_bucket", "_sum")):
                        yield f"metric {node['role']}: {metric} label {label}"

    def events(self) -> Lines:
        """Stops a network node under a stream, which brings the last two events."""
        stream = self.open_stream(clip="mirrored", until=0.1, events=True)
        with self.open(f"/v1/streams/{stream}/media") as media:
            while header := media.read(8):
                box = media.read(int.from_bytes(header[:4], "big") - 8)
                if header[4:] != b"sgev":
                    continue
                event = json.loads(box)
                yield from fields(f"event {event['type']}", event)
                if event["type"] == "idle":
                    cue = {"clip": "mirrored", "until": 2, "tag": "last"}
                    self.open(f"/v1/streams/{stream}/jump", cue).close()
                elif event.get("tag") == "last":
                    os.kill(self.cluster.node("network-0")["pid"], signal.SIGTERM)

    def benchmarks(self) -> Lines:
        """Each kind of fault adds fields of its own."""
        self.cluster.segue("down")
        self.cluster.segue("up", "--detach", "--etcd-lease", "2")
        # A repair's time is reported only if it ends within the run.
        for seconds in (3, 10, 40):
            report = self.bench("wipe-node", seconds)
            if any("repaired_in_ms" in fault for fault in report["faults"]):
                break
        yield from fields("bench", report)
        yield from fields("bench", self.bench("kill-leader", 1))

    def bench(self, fault: str, seconds: int) -> Any:
        return self.cluster.json(
            *f"{BENCH} --seconds {seconds} --fault {fault}".split()
        )


def of_program(test: harness.Test, checkout: Path) -> set[str]:
    """All but the scripts. Of the checkout, this reads only the protos."""
    lines = {*command_line(test.dir), *protos(test.dir, checkout)}
    lines.update(reports_without_a_cluster(test.dir))
    live = LiveCluster(test)
    for step in (
        live.reports,
        live.routes,
        live.streams,
        live.player,
        live.metrics,
        live.events,
        live.benchmarks,
        live.uploads,
    ):
        lines.update(step())
    return lines


def script(checkout: Path, path: str) -> str | None:
    """The line for a script or another file that users are told to use."""
    file = checkout / path
    if not file.is_file():
        return None
    return f"script {path}{' executable' * os.access(file, os.X_OK)}"


def scripts_in_manual(checkout: Path) -> set[str]:
    pages = [checkout / "README.md", *checkout.glob("docs/**/*.md")]
    text = "".join(page.read_text() for page in pages)
    named = re.findall(r"\.ci/run|\b\w+/[\w/]+\.(?:sh|js|py|ya?ml)\b", text)
    public = (".ci/", "tools/", "examples/", "monitoring/")
    lines = (script(checkout, path) for path in named if path.startswith(public))
    return {line for line in lines if line}

#!/usr/bin/python3
"""Opens a clip, jumps to another, and says how long the jump took.

    apt install python3-grpcio python3-protobuf protobuf-compiler
    protoc -I/usr/include --python_out=. segue/v1/viewer.proto
    PYTHONPATH=. jump.py 127.0.0.1:7100 talk tour 12

In a checkout the protos are under -Iproto. For TLS, name the cluster's ca.pem in
$SEGUE_CA. A signed link's token goes in $SEGUE_LINK.
"""

import argparse
import os
import queue
import sys
import time
from pathlib import Path

import grpc
from segue.v1.viewer_pb2 import Cue, WatchRequest, WatchResponse

OPEN, JUMP = 1, 2


def watch(channel: grpc.Channel, first: Cue, second: Cue) -> None:
    requests: queue.Queue[WatchRequest] = queue.Queue()
    requests.put(WatchRequest(id=OPEN, open=WatchRequest.Open(cue=first)))
    link = os.environ.get("SEGUE_LINK")
    responses = channel.stream_stream(
        "/segue.v1.Viewer/Watch",
        WatchRequest.SerializeToString,
        WatchResponse.FromString,
    )(
        iter(requests.get, None),
        metadata=[("authorization", f"Bearer {link}")] if link else [],
    )
    started = WatchResponse.Started()
    asked_at = None
    for response in responses:
        if response.HasField("refused"):
            sys.exit(f"The jump was refused: {response.refused.reason}")
        if response.HasField("started"):
            started = response.started
        # Every `data`, in order, makes one MP4. An offset of -1 marks its header.
        if not response.HasField("media") or response.media.offset < 0:
            continue
        if asked_at is None:
            asked_at = time.monotonic()
            requests.put(WatchRequest(id=JUMP, jump=second))
        elif started.request_id == JUMP:
            print(
                f"{len(response.data)} bytes of {started.clip}"
                f" at {started.clip_time_us / 1e6:.2f} s"
                f" came {(time.monotonic() - asked_at) * 1e3:.0f} ms after the jump"
            )
            return


def main() -> None:
    parser = argparse.ArgumentParser(description="Make one urgent jump.")
    parser.add_argument("node", help="a network node's gRPC address")
    parser.add_argument("clip", help="what to open")
    parser.add_argument("target", help="what to jump to")
    parser.add_argument("seconds", type=float, help="where in it")
    args = parser.parse_args()
    if authority := os.environ.get("SEGUE_CA"):
        credentials = grpc.ssl_channel_credentials(Path(authority).read_bytes())
        channel = grpc.secure_channel(args.node, credentials)
    else:
        channel = grpc.insecure_channel(args.node)
    target = Cue(clip=args.target, at_us=round(args.seconds * 1e6))
    with channel:
        try:
            watch(channel, Cue(clip=args.clip), target)
        except grpc.RpcError as error:
            sys.exit(f"The stream ended: {error.details()}")


if __name__ == "__main__":
    main()

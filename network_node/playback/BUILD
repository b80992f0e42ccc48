load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "node_context",
    srcs = ["node_context.cc"],
    hdrs = ["node_context.h"],
    deps = [
        ":graceful_shutdown",
        ":story_counter",
        "//network_node/admission",
        "//network_node/fetch:clip_cache",
        "//network_node/fetch:fetcher",
    ],
)

cc_library(
    name = "story_counter",
    srcs = ["story_counter.cc"],
    hdrs = ["story_counter.h"],
    copts = COLD,
    deps = [
        "//common/model:story_counts",
        "//common/rpc",
        "//common/runtime:log",
        "//common/runtime:random",
    ],
)

cc_library(
    name = "graceful_shutdown",
    srcs = ["graceful_shutdown.cc"],
    hdrs = ["graceful_shutdown.h"],
    deps = ["//common/runtime:waker"],
)

cc_library(
    name = "cue",
    hdrs = ["cue.h"],
    deps = [
        "//common/model:ids",
        "//third_party:absl",
    ],
)

cc_library(
    name = "fragment_cursor",
    srcs = ["fragment_cursor.cc"],
    hdrs = ["fragment_cursor.h"],
    deps = [
        ":cue",
        "//common/model:clip_record",
        "//common/model:clip_summary",
        "//common/mp4:excerpt",
        "//network_node/fetch:clip",
    ],
)

cc_library(
    name = "read_ahead",
    srcs = ["read_ahead.cc"],
    hdrs = ["read_ahead.h"],
    deps = [
        ":fragment_cursor",
        ":play_clock",
        "//network_node/admission",
        "//network_node/fetch:fetcher",
    ],
)

cc_library(
    name = "stream",
    srcs = [
        "stream.cc",
        "stream_adaptation.cc",
    ],
    hdrs = ["stream.h"],
    deps = [
        ":node_context",
        ":openings",
        ":read_ahead",
        ":rendition_selector",
        "//common/mp4:splicer",
        "//common/runtime:rate_limit",
    ],
)

cc_library(
    name = "openings",
    srcs = ["openings.cc"],
    hdrs = ["openings.h"],
    deps = [
        ":fragment_cursor",
        "//common/mp4:splicer",
        "//network_node/fetch:fetcher",
    ],
)

cc_library(
    name = "rendition_selector",
    srcs = ["rendition_selector.cc"],
    hdrs = ["rendition_selector.h"],
    deps = [
        ":fragment_cursor",
        "//network_node/adaptation:quality_policy",
        "//network_node/adaptation:slice_sender",
    ],
)

cc_library(
    name = "play_clock",
    hdrs = ["play_clock.h"],
    deps = ["//network_node/admission:policy_rules"],
)

cc_library(
    name = "range_reader",
    srcs = ["range_reader.cc"],
    hdrs = ["range_reader.h"],
    deps = [
        ":node_context",
        ":read_ahead",
    ],
)

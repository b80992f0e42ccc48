load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "story_links",
    srcs = ["story_links.cc"],
    hdrs = ["story_links.h"],
    copts = COLD,
    deps = [
        "//common/model:clip_record",
        "//common/model:story",
        "//common/rpc",
        "//common/security:signed_token",
        "//proto:story",
    ],
)

cc_library(
    name = "story_move",
    srcs = ["story_move.cc"],
    hdrs = ["story_move.h"],
    copts = COLD,
    deps = ["//common/model:story"],
)

cc_library(
    name = "story_prefetcher",
    srcs = ["story_prefetcher.cc"],
    hdrs = ["story_prefetcher.h"],
    copts = COLD,
    deps = [
        "//common/model:story",
        "//network_node/playback:cue",
        "//network_node/playback:node_context",
    ],
)

cc_library(
    name = "story_tally",
    srcs = ["story_tally.cc"],
    hdrs = ["story_tally.h"],
    copts = COLD,
    deps = [
        ":story_move",
        ":story_prefetcher",
        "//network_node/playback:story_counter",
    ],
)

cc_library(
    name = "session",
    srcs = ["session.cc"],
    hdrs = ["session.h"],
    deps = [
        ":story_links",
        ":story_move",
        ":story_prefetcher",
        ":story_tally",
        "//network_node/playback:stream",
    ],
)

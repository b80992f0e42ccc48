package(default_visibility = [
    "//coordinator/policies:__pkg__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "tuning",
    srcs = ["tuning.cc"],
    hdrs = ["tuning.h"],
    deps = [
        "//common:status",
        "//common:units",
    ],
)

cc_library(
    name = "sizing",
    srcs = ["sizing.cc"],
    hdrs = ["sizing.h"],
    deps = [
        ":tuning",
        "//common:units",
        "//coordinator/policies:policy",
    ],
)

cc_library(
    name = "seat_budget",
    srcs = ["seat_budget.cc"],
    hdrs = ["seat_budget.h"],
    deps = [
        "//common:units",
        "//coordinator/policies:policy",
    ],
)

cc_library(
    name = "want_queue",
    srcs = ["want_queue.cc"],
    hdrs = ["want_queue.h"],
    deps = [":sizing"],
)

cc_library(
    name = "disk_cycle",
    srcs = [
        "adaptive_cycle.cc",
        "slot_ring.cc",
        "stretch_cycle.cc",
        "sweep_cycle.cc",
    ],
    hdrs = [
        "disk_cycle.h",
        "slot_ring.h",
    ],
    deps = [":want_queue"],
)

cc_library(
    name = "single_disk_policy",
    srcs = ["single_disk_policy.cc"],
    hdrs = ["single_disk_policy.h"],
    deps = [
        ":disk_cycle",
        ":seat_budget",
    ],
)

cc_library(
    name = "two_db_policy",
    srcs = ["two_db_policy.cc"],
    hdrs = ["two_db_policy.h"],
    deps = [
        ":seat_budget",
        ":want_queue",
    ],
)

cc_library(
    name = "wrapped_table",
    srcs = ["wrapped_table.cc"],
    hdrs = ["wrapped_table.h"],
    deps = ["//common:ids"],
)

cc_library(
    name = "reddy_policy",
    srcs = ["reddy_policy.cc"],
    hdrs = ["reddy_policy.h"],
    deps = [
        ":seat_budget",
        ":sizing",
        ":wrapped_table",
    ],
)

package(default_visibility = [
    "//coordinator:__subpackages__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "policy",
    hdrs = [
        "options.h",
        "policy.h",
    ],
    deps = [
        "//common:disk_model",
        "//common:layout",
        "//common:terms",
        "//coordinator:placement",
    ],
)

cc_library(
    name = "schedule_table",
    srcs = ["schedule_table.cc"],
    hdrs = ["schedule_table.h"],
    deps = [
        "//common:ids",
        "//common:status",
    ],
)

cc_library(
    name = "disk_time_budget",
    srcs = ["disk_time_budget.cc"],
    hdrs = ["disk_time_budget.h"],
    deps = [
        ":policy",
        ":useful_reads",
    ],
)

cc_library(
    name = "segue_timing",
    srcs = ["segue_timing.cc"],
    hdrs = ["segue_timing.h"],
    deps = [
        "//common:percentile",
        "//common:terms",
    ],
)

cc_library(
    name = "segue_policy",
    srcs = ["segue_policy.cc"],
    hdrs = ["segue_policy.h"],
    deps = [
        ":disk_time_budget",
        ":policy",
        ":schedule_table",
        ":segue_timing",
    ],
)

cc_library(
    name = "fifo_policy",
    srcs = ["fifo_policy.cc"],
    hdrs = ["fifo_policy.h"],
    deps = [
        ":policy",
        ":segue_timing",
    ],
)

cc_library(
    name = "registry",
    srcs = ["registry.cc"],
    hdrs = ["registry.h"],
    deps = [
        ":fifo_policy",
        ":segue_policy",
        "//coordinator/policies/papers:reddy_policy",
        "//coordinator/policies/papers:single_disk_policy",
        "//coordinator/policies/papers:two_db_policy",
    ],
)

cc_library(
    name = "useful_reads",
    srcs = ["useful_reads.cc"],
    hdrs = ["useful_reads.h"],
    deps = [":policy"],
)

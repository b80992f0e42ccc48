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

package(default_visibility = ["//visibility:public"])

filegroup(
    name = "files",
    srcs = [
        "alerts.yml",
        "prometheus.yml",
        "targets.yml",
    ],
)

exports_files(["alerts_test.yml"])

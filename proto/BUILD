load(":rules.bzl", "segue_proto")

package(default_visibility = ["//visibility:public"])

segue_proto(name = "clip")

segue_proto(name = "media")

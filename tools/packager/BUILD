load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "clip_writer",
    srcs = ["clip_writer.cc"],
    hdrs = ["clip_writer.h"],
    deps = [
        ":ffmpeg",
        ":fragmenter",
        ":keyframes",
        ":sample_tables",
        ":timeline",
        "//common/model:clip_index",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "decode_check",
    srcs = ["decode_check.cc"],
    hdrs = ["decode_check.h"],
    deps = [
        ":ffmpeg",
        ":media_file",
        "//common/model:clip_index",
        "//common/mp4:splicer",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "encodings",
    srcs = ["encodings.cc"],
    hdrs = ["encodings.h"],
    deps = [
        "//common/mp4:audio_encoding",
        "//common/mp4:boxes",
        "//common/mp4:bytes",
        "//common/mp4:video_range",
        "//third_party:absl",
    ],
)

cc_library(
    name = "extract",
    srcs = ["extract.cc"],
    hdrs = ["extract.h"],
    deps = [
        ":encodings",
        ":ffmpeg",
        ":format_change",
        ":probe",
        ":timeline",
        ":transcode_plan",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "ffmpeg",
    srcs = ["ffmpeg.cc"],
    hdrs = ["ffmpeg.h"],
    deps = [
        ":heap",
        "//third_party:absl",
        "//tools/system:subprocess",
    ],
)

cc_library(
    name = "format_change",
    srcs = ["format_change.cc"],
    hdrs = ["format_change.h"],
    deps = [
        ":media_file",
        ":nal_units",
        ":track",
        "//common/mp4:bytes",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "fragmenter",
    srcs = ["fragmenter.cc"],
    hdrs = ["fragmenter.h"],
    deps = [
        ":keyframes",
        ":timeline",
        "//common/mp4:fragment_header",
        "//common/mp4:timescale",
    ],
)

cc_library(
    name = "heap",
    srcs = ["heap.cc"],
    hdrs = ["heap.h"],
    linkopts = ["-ldl"],
    visibility = ["//visibility:private"],
)

cc_library(
    name = "keyframes",
    srcs = ["keyframes.cc"],
    hdrs = ["keyframes.h"],
    deps = [
        ":nal_units",
        ":track",
        "//common/mp4:timescale",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "media_file",
    srcs = ["media_file.cc"],
    hdrs = ["media_file.h"],
    deps = [
        "//common/runtime:file",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "nal_units",
    srcs = ["nal_units.cc"],
    hdrs = ["nal_units.h"],
    deps = [
        ":track",
        "//common/mp4:bytes",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "packager",
    srcs = ["packager.cc"],
    hdrs = ["packager.h"],
    deps = [
        ":alternate_audio",
        ":clip_writer",
        ":decode_check",
        ":extract",
        ":keyframes",
        ":package",
        ":pictures",
        ":probe",
        ":subtitle_tracks",
        ":titles",
        ":transcode_plan",
        ":truncation",
        "//common/model:clip_index",
        "//common/mp4:audio_encoding",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//proto:clip",
        "//third_party:absl",
        "//tools/subtitles:sidecar",
    ],
)

cc_library(
    name = "pictures",
    srcs = ["pictures.cc"],
    hdrs = ["pictures.h"],
    deps = [
        ":ffmpeg",
        ":media_file",
        ":package",
        ":probe",
        ":thumbnails",
        ":transcode_plan",
        "//common/model:clip_index",
        "//common/mp4:splicer",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "thumbnails",
    srcs = ["thumbnails.cc"],
    hdrs = ["thumbnails.h"],
    deps = [
        "//common/model:clip_index",
        "//common/model:clip_summary",
        "//proto:clip",
        "//third_party:absl",
    ],
)

cc_library(
    name = "titles",
    srcs = ["titles.cc"],
    hdrs = ["titles.h"],
    deps = [
        ":probe_report",
        "//common/model:clip_summary",
        "//proto:clip",
        "//third_party:absl",
    ],
)

cc_library(
    name = "alternate_audio",
    srcs = ["alternate_audio.cc"],
    hdrs = ["alternate_audio.h"],
    deps = [
        ":clip_writer",
        ":decode_check",
        ":extract",
        ":ffmpeg",
        ":package",
        ":timeline",
        ":titles",
        ":transcode_plan",
        "//common/model:clip_index",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
        "//tools/subtitles:language",
    ],
)

cc_library(
    name = "package",
    hdrs = ["package.h"],
    deps = [
        "//proto:clip",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "probe",
    srcs = ["probe.cc"],
    hdrs = ["probe.h"],
    deps = [
        ":ffmpeg",
        ":probe_report",
        ":truncation",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "probe_report",
    srcs = ["probe_report.cc"],
    hdrs = ["probe_report.h"],
    deps = [
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "sample_tables",
    srcs = ["sample_tables.cc"],
    hdrs = ["sample_tables.h"],
    deps = [
        ":fragmenter",
        "//common/mp4:bytes",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//third_party:absl",
    ],
)

cc_library(
    name = "subtitle_tracks",
    srcs = ["subtitle_tracks.cc"],
    hdrs = ["subtitle_tracks.h"],
    deps = [
        ":ffmpeg",
        ":package",
        ":probe_report",
        ":titles",
        "//common/model:clip_summary",
        "//common/model:web_vtt",
        "//common/runtime:status",
        "//common/runtime:text_file",
        "//third_party:absl",
        "//tools/subtitles:language",
        "//tools/subtitles:packets",
        "//tools/subtitles:sidecar",
    ],
)

cc_library(
    name = "timeline",
    srcs = ["timeline.cc"],
    hdrs = ["timeline.h"],
    deps = [
        ":keyframes",
        ":track",
        "//common/mp4:timescale",
        "//proto:media",
    ],
)

cc_library(
    name = "track",
    srcs = ["track.cc"],
    hdrs = ["track.h"],
    deps = [
        ":media_file",
        "//common/mp4:boxes",
        "//common/mp4:bytes",
        "//common/mp4:timescale",
        "//third_party:absl",
    ],
)

cc_library(
    name = "transcode_plan",
    srcs = ["transcode_plan.cc"],
    hdrs = ["transcode_plan.h"],
    deps = [
        ":ffmpeg",
        ":probe",
        "//common/model:clip_summary",
        "//third_party:absl",
    ],
)

cc_library(
    name = "truncation",
    srcs = ["truncation.cc"],
    hdrs = ["truncation.h"],
    deps = [
        ":media_file",
        "//common/mp4:boxes",
        "//common/mp4:bytes",
        "//third_party:absl",
    ],
)

cc_library(
    name = "ladder",
    srcs = ["ladder.cc"],
    hdrs = ["ladder.h"],
    deps = [
        "//common/model:clip_summary",
        "//common/runtime:status",
        "//common/runtime:units",
        "//third_party:absl",
    ],
)

cc_library(
    name = "stored_tracks",
    srcs = ["stored_tracks.cc"],
    hdrs = ["stored_tracks.h"],
    deps = [
        ":timeline",
        "//common/model:clip_index",
        "//common/mp4:fragment_header",
        "//common/runtime:status",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "rendition_encoder",
    srcs = ["rendition_encoder.cc"],
    hdrs = ["rendition_encoder.h"],
    deps = [
        ":extract",
        ":ffmpeg",
        ":ladder",
        ":probe_report",
        ":transcode_plan",
        "//common/mp4:bytes",
        "//common/runtime:status",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "renditions",
    srcs = ["renditions.cc"],
    hdrs = ["renditions.h"],
    deps = [
        ":clip_writer",
        ":encodings",
        ":extract",
        ":ladder",
        ":packager",
        ":rendition_encoder",
        ":stored_tracks",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "references",
    srcs = ["references.cc"],
    hdrs = ["references.h"],
    deps = [
        ":ffmpeg",
        "//tools/system:subprocess",
    ],
)

#!/usr/bin/env bash
# Runs the libFuzzer targets in tests/fuzz, all at once, and fails if any does.
#   tools/fuzz.sh [SECONDS] [NAME...]
# The default is every target for 300 seconds. Objects, corpora, logs and
# failing inputs are kept in $SEGUE_FUZZ_DIR (~/.cache/segue/fuzz).
set -euo pipefail
cd "$(dirname "$0")/.."

# What each target needs besides its own file.
declare -A sources=(
  [units]="common/runtime/units.cc"
  [etcd]="common/runtime/units.cc common/runtime/file.cc common/runtime/listen_address.cc
    coordinator/ha/etcd/options.cc"
  [boxes]="tools/bench/compare/box_splitter.cc"
  [text]="common/runtime/units.cc common/runtime/text_file.cc common/model/disk_model.cc
    common/model/drive_file.cc common/model/read_cost.cc common/model/layout.cc
    tools/bench/jump_script.cc"
  [config]="common/runtime/units.cc common/runtime/text_file.cc
    tools/cli/framework/config_file.cc tools/cli/framework/nearest_name.cc"
  [story]="common/runtime/units.cc common/runtime/text_file.cc
    $(echo common/model/{story,story_dead_ends,story_rules,clip_record,layout}.cc)
    tools/cli/stories/story_file.cc tools/cli/stories/story_file_writer.cc
    tools/cli/stories/story_phrases.cc
    clip.pb.cc story.pb.cc"
  [packager]="$(echo common/mp4/{audio_encoding,boxes,video_range}.cc) media.pb.cc
    $(echo tools/packager/{encodings,format_change,keyframes,media_file}.cc)
    $(echo tools/packager/{nal_units,track,truncation}.cc) common/runtime/file.cc"
  [clip]="$(echo common/model/{clip_index,fragment_table}.cc common/mp4/*.cc) media.pb.cc"
  [http]="common/runtime/crc32c.cc network_node/http/stream_request.cc
    $(echo common/http/{conditions,message,request_parser}.cc)"
  [stitch]="$(echo common/model/{clip_index,fragment_table}.cc common/mp4/*.cc) media.pb.cc
    common/http/message.cc network_node/hls/stitched_segment.cc
    network_node/http/stitch.cc"
  [upload]="common/runtime/units.cc common/runtime/text_file.cc common/model/clip_record.cc
    common/model/layout.cc tools/packager/ladder.cc tools/ingest/title_options.cc
    tools/subtitles/language.cc clip.pb.cc"
  [subtitles]="common/runtime/text_file.cc common/model/web_vtt.cc $(echo tools/subtitles/*.cc)"
  [probe]="tools/packager/probe_report.cc"
  [flags]="$(echo common/runtime/{advertise,file,listen_address,units}.cc)
    $(echo common/http/{exchange,message}.cc) tools/sim/study/sweep.cc
    coordinator/scheduling/papers/tuning.cc network_node/http/cors.cc"
  [pass]="common/runtime/text_file.cc
    $(echo common/security/{certificate,openssl,signed_token,roles}.cc)"
  [records]="common/model/clip_record.cc common/runtime/crc32c.cc common/model/layout.cc
    common/rpc/codec.cc tools/cli/admin/backup_file.cc
    $(echo {admin,clip,records,storage,story}.pb.cc)"
)
shared="common/runtime/status.cc tests/fuzz/fuzz_target.cc"

seconds=300
if [[ "${1:-}" =~ ^[1-9][0-9]*$ ]]; then
  seconds=$1
  shift
fi
names=("$@")
((${#names[@]} > 0)) || mapfile -t names < <(printf '%s\n' "${!sources[@]}" | sort)
for name in "${names[@]}"; do
  if [[ -z "$name" || -z "${sources[$name]:-}" ]]; then
    echo "usage: $0 [SECONDS] [NAME...], where a NAME is one of: ${!sources[*]}" >&2
    exit 2
  fi
done

tools/install_packages.sh fuzz
export dir=${SEGUE_FUZZ_DIR:-$HOME/.cache/segue/fuzz}
mkdir -p "$dir"/{bin,failures,logs,objects,proto}
protoc -Iproto --cpp_out="$dir/proto" proto/segue/v1/*.proto

# Compiles one source, unless it and all that it includes are unchanged.
# shellcheck disable=SC2317  # xargs calls it.
compile() {
  local source=$1 object=$dir/objects/${1//\//_}.o hash
  local flags=(-std=c++20 -DNDEBUG -I. -I"$dir/proto" -ffunction-sections)
  if [[ $source == *.pb.cc ]]; then
    source=$dir/proto/segue/v1/$source
    flags+=(-fsanitize=address)
  else
    flags+=(-O1 -gline-tables-only -fno-sanitize-recover=all
      "-fsanitize=fuzzer-no-link,address,undefined")
  fi
  hash=$({ echo "${flags[*]}" && clang++-14 "${flags[@]}" -E "$source"; } | sha256sum)
  [[ -f $object.hash && $(< "$object.hash") == "$hash" ]] && return
  clang++-14 "${flags[@]}" -c "$source" -o "$object" && echo "$hash" > "$object.hash"
}
export -f compile

sources_of() { xargs -n1 <<< "tests/fuzz/$1_fuzzer.cc $shared ${sources[$1]}"; }

# WORKSPACE names the parts of abseil that the build links.
mapfile -t abseil_parts < <(grep -oP '"\Kabsl_\w+(?=",)' WORKSPACE | grep -vx absl_system)
abseil_flags=$(pkg-config --libs "${abseil_parts[@]}")
read -ra abseil <<< "$abseil_flags"

link() {
  local objects
  mapfile -t objects < <(sources_of "$1" | sed "s|/|_|g; s|.*|$dir/objects/&.o|")
  clang++-14 -fsanitize=fuzzer,address,undefined -Wl,--gc-sections,--as-needed \
    "${objects[@]}" -o "$dir/bin/$1" -lprotobuf -lyaml-cpp -lisal -lssl -lcrypto \
    "${abseil[@]}"
}

# Writes each further argument, with its backslash escapes, as one input.
inputs() {
  local corpus=$1 count=0 text
  for text in "${@:2}"; do
    count=$((count + 1))
    printf '%b' "$text" > "$corpus/seed$count"
  done
}

encode() { protoc -Iproto "--encode=segue.v1.$1" proto/segue/v1/*.proto; }

seed() {
  local corpus=$dir/corpus/$1 codec container
  mkdir -p "$corpus"
  case $1 in
    boxes) inputs "$corpus" '\0\0\0\nsgev{}\0\0\0\x13sgbl01234567abc' ;;
    units) inputs "$corpus" 1,000,000 0,8 80% 1e6 256KiB '4 GB' 1.5Mbps \
      '200 KiB/s' 1:02:03.5 1h30m 250ms ;;
    text) inputs "$corpus" '\xff\xfea\0,\0b\0\r\0\n\0' 'sep=;\n"a;""b";1\n' \
      'time,viewer,clip,at\n1.5,ann,sea,0:10\n' \
      'capacity: 8 TB\nrpm: 5400\nrate: 190 MB/s\ninner-rate: 90 MB/s\nzones: 4\nmin-seek: 1 ms\nmax-seek: 22 ms\n' \
      'key,value\nrate,9MB/s\nrotation,4ms\ncylinders,900\nknee,40\nshort-seek,1ms\nshort-seek-per-root,1ms\nlong-seek,5ms\nlong-seek-per-cylinder,2us\n' ;;
    config) cp packaging/segue.yaml "$corpus"
      inputs "$corpus" 'all: {name: &n a, disk: [*n, b]}\nstorage-node:\n  insecure: on\n' ;;
    story)
      cp tools/demo_story.yaml "$corpus"
      inputs "$corpus" 'version: 1\nscenes:\n  a: {clip: b, from: 1.5, until: 0:09, default: a}\n' \
        'scenes:\n  a:\n    clip: b\n    text: c\n' \
        'variables: {n: 0, w: a}\nscenes:\n  a:\n    clip: b\n    choices:\n    - {label: c, to: a, if: [n < 3, w = a], add: {n: 1}, from: 1, until: 2, area: [0, 0, 5%, 9]}\n    default: [{to: z, if: 2 ≤ n}, a]\n  z: {clip: b}\n'
      ;;
    packager)
      local tiny=(ffmpeg -v error -y -f lavfi -i color=size=64x64:duration=0.2
        -f lavfi -i anullsrc=duration=0.05 -strict experimental)
      for codec in 0:libx264 0:libx265 0:libvpx-vp9 0:libaom-av1 1:aac 1:libopus 1:flac; do
        "${tiny[@]}" -map "${codec%:*}" -c "${codec#*:}" -g 3 \
          -movflags frag_keyframe+empty_moov+default_base_moof \
          "$corpus/${codec#*:}.mp4" 2> /dev/null
      done
      for container in asf avi flv mkv mpg ogg ts wav; do
        "${tiny[@]}" -map 1 "$corpus/seed.$container"
      done
      ;;
    clip) encode ClipIndex > "$corpus/seed" <<< 'version: 1 init_segment: "0123456789"
      fragment_bytes: [900, 700] fragment_duration_us: [500000, 400000]
      fragment_keyframe_bytes: [300, 0] fragment_video_samples: [3, 2]
      fragment_audio_samples: [2, 1] video { codec: "hvc1" parameter_sets: "p" }
      audio { codec: "mp4a.40.2" sample_rate: 48000 silence: "s" silence_samples: 1024 }
      open_keyframes { leading_pictures: 1 slice_offsets: 4 }' ;;
    http) inputs "$corpus" 'PUT /a HTTP/1.1\r\nContent-Length: 3\r\n\r\nabcGET /b HTTP/1.1\r\n\r\n' \
      'PATCH /a HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2;x=y\r\nab\r\n0\r\nA: b\r\n\r\n' \
      '/clips/a%2Fb?x=1&y=a+b\n{"clip":"a","at":1.5,"speed":-8}\nbytes=5-9\n"a"' \
      'http://host/\n{"story":"s","scene":"t","choice":1,"variables":{"n":-1,"f":true,"w":"a"},"events":true}\nbytes=-5\n\n*\nW/"b", "c"' \
      '/\n{"speed":2}\n\n\n\n\nSun, 06 Nov 1994 08:49:37 GMT\nSunday, 06-Nov-94 08:49:37 GMT' ;;
    stitch) inputs "$corpus" 'clip=a&until=5&clip=b%2F&from=1.5' 0-0-0-0-0-0-48000-2 \
      1-0-4-90000-3000-1-44100-1 2-2-3-1000-0-0-0-0 3-0-2-0-0-1-48000-6 ;;
    upload) inputs "$corpus" 'filename dGFsay5ta3Y=,renditions MzYwcDo4MDBr' \
      'name YS9i, salvage,audio_track Mg==,replace ZmFsc2U=' ;;
    subtitles) inputs "$corpus" pt_br '1\r\n00:00:01,000 --> 00:00:02,5 X1:1\r\n{\\an8}<i>\xe9</i>&#233;\r\n' \
      'WEBVTT\n\n00:00:01.000 --> 00:00:02.000\na &lt; b\n' \
      'WEBVTT\n\nNOTE a\n\nid\n00:01.000 --> 00:02.000\n<v A><ruby>a<rt>b</ruby>\n' \
      '[Events]\nFormat: Start, End, Text\nDialogue: 0:00:01.00,0:00:02.00,{\\p1}m{\\p0}a\\Nb\n' \
      '#tb 0: 1/1000\n0, 900, 900, 500, 12, 0x0\n|\0\x09,,,,,,,,ab' ;;
    probe) ffprobe -v error -f lavfi -of flat -show_format -show_streams \
      color=duration=1 | sed 's/probe_score=.*/probe_score=100/' > "$corpus/seed" ;;
    flags) inputs "$corpus" rate=1.5Mbps busy-share=0.9 partitions=2 moves=both \
      a=1:8:1Mbps a=0.5,0.8 'a=[fd00::1]:7000' a=https://example.com:8443/ 'a=*' ;;
    pass) inputs "$corpus" v1.clip.Zm9yZXN0.1800003600 v1.story.YQ==.1900000000 \
      v1.operator..1800000001 '0123456789abcdef0123456789abcdef\n\n' ;;
    records)
      inputs "$corpus" 'segue backup 1 00000000\n'
      encode ClipLayout > "$corpus/layout" <<< 'bytes: 900000 block_bytes: 65536
        chunk_bytes: 262144 overlap_bytes: 65536 copies: 2 disks: [0, 1, 2, 3] zones: 3'
      encode WriteRequest > "$corpus/write" <<< 'data: "video" address { chunk: 1 } offset: 2'
      ;;
  esac
}

echo "Building ${names[*]}" >&2
# shellcheck disable=SC2016  # The inner shell expands it.
for name in "${names[@]}"; do sources_of "$name"; done | sort -u |
  xargs -P "$(nproc)" -n1 bash -c 'compile "$1"' _
for name in "${names[@]}"; do
  link "$name"
  seed "$name"
done

echo "Fuzzing for $seconds s" >&2
declare -A pids
for name in "${names[@]}"; do
  "$dir/bin/$name" -max_total_time="$seconds" -max_len=4096 -timeout=60 \
    -print_final_stats=1 -artifact_prefix="$dir/failures/$name-" \
    "$dir/corpus/$name" &> "$dir/logs/$name" &
  pids[$name]=$!
done
trap 'kill "${pids[@]}" 2> /dev/null; exit 130' INT TERM
failed=0
for name in "${names[@]}"; do
  if wait "${pids[$name]}"; then
    echo "$name: clean, $(awk '/executed_units/ { print $2 }' "$dir/logs/$name") inputs"
  else
    echo "$name: FAILED; see $dir/logs/$name"
    failed=1
  fi
done
exit "$failed"

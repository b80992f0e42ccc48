#!/bin/bash
# Generates the demo's six short clips. Each has a title, a clock and a tune of
# its own, so that a jump is easy to see and hear, and subtitles in two languages.
set -euo pipefail

if [[ $# -ne 1 || $1 == -* ]]; then
  echo "usage: tools/demo_media.sh DIR" >&2
  exit 2
fi
if ! command -v ffmpeg >/dev/null; then
  echo "demo_media.sh: ffmpeg is not on the PATH; install FFmpeg" >&2
  exit 1
fi
dir=$1
mkdir -p -- "$dir"

readonly seconds=10 width=640 height=360 rate=24

# A filter chain that draws one picture of size $1 from expressions for its
# colour (RRGGBB at the top and at the bottom) and opacity, and repeats it.
# Drawing each layer only once is what keeps this script quick.
layer() {
  local size=$1 top=$2 bottom=$3 opacity=$4 planes="" i
  local -a names=(r g b)
  for i in 0 1 2; do
    planes+="${names[i]}='lerp(0x${top:2*i:2},0x${bottom:2*i:2},Y/H)':"
  done
  echo "color=s=$size:r=$rate,trim=end_frame=1,format=gbrap," \
    "geq=${planes}a='255*clip($opacity,0,1)',format=yuva420p,loop=-1:1"
}

# Prints SubRip with one cue for each argument, spread over the clip.
cues() {
  local i=0 text
  for text in "$@"; do
    printf '%d\n00:00:%02d,200 --> 00:00:%02d,000\n%s\n\n' \
      $((i + 1)) $((i * seconds / $#)) $(((i + 1) * seconds / $#)) "$text"
    i=$((i + 1))
  done
}

# clip NAME TITLE SKY_TOP SKY_BOTTOM SUN FAR NEAR RIDGE NOTE_HZ BEATS_A_SECOND
#   ENGLISH GERMAN
# RIDGE is a skyline between -1 and 1, in terms of an angle A.
clip() {
  local name=$1 title=$2 sky_top=$3 sky_bottom=$4 sun=$5 far=$6 near=$7
  local ridge=$8 hz=$9 beats=${10} english=${11} german=${12}
  [[ -s $dir/$name.mp4 ]] && return
  local strip=$((2 * width))
  local far_ridge=${ridge//A/(X/61+2)} near_ridge=${ridge//A/(X/97)}
  local text="drawtext=font=Sans:fontcolor=white:shadowcolor=black@0.4:shadowy=2"
  # Plucked notes that climb a pentatonic scale in a shuffled order.
  local beat="mod(t,1/$beats)"
  local note="$hz*pow(2,floor(mod(floor(t*$beats)*3,7)*2.4)/12)"
  local tune="0.2*sin(2*PI*$note*$beat)*min(200*$beat,1)*pow(1-$beat*$beats,2)"
  ffmpeg -nostdin -v error -y \
    -f srt -i <(cues "$english" "The sun climbs.") \
    -f srt -i <(cues "$german" "Die Sonne steigt.") -filter_complex "
    $(layer ${width}x$height "$sky_top" "$sky_bottom" 1),format=yuv420p [sky];
    $(layer 96x96 "$sun" "$sun" '(46-hypot(X-48,Y-48))/8') [sun];
    $(layer ${strip}x160 "$far" "$near" "Y-42-40*($far_ridge)") [far];
    $(layer ${strip}x90 "$near" "$near" "Y-28-26*($near_ridge)") [near];
    [sky][sun] overlay=x=470:y=150-12*t [a];
    [a][far] overlay=x=-$rate*2*t:y=H-h [b];
    [b][near] overlay=x=-$rate*2*t-W/5*t/$seconds:y=H-h,
    $text:text='$title':fontsize=44:x=36:y=36,
    $text:text='%{eif\\:t\\:d\\:2}.%{eif\\:mod(t*100,100)\\:d\\:2} s':fontsize=30:x=38:y=96;
    aevalsrc='$tune':s=16000,aresample=48000" \
    -map 0 -map 1 -c:s mov_text \
    -metadata:s:s:0 language=eng -metadata:s:s:1 language=ger \
    -t $seconds -c:v libx264 -preset superfast -crf 23 -g $((rate / 2)) \
    -pix_fmt yuv420p -c:a aac -aac_coder fast -b:a 64k -f mp4 \
    "file:$dir/$name.part"
  mv -- "$dir/$name.part" "$dir/$name.mp4"
}

clip crossroads "The Crossroads" 3d7fd0 ffe2b0 fff6d8 8fb573 3f6b3c \
  '0.6*sin(A)+0.3*sin(2.3*A)' 262 2 \
  'The road forks here.' 'Hier teilt sich der Weg.'
clip forest "The Forest" 0f4d45 a9d9a0 f1ffd9 2f7a55 0b2f26 \
  '0.4*sin(A)+1.2*abs(mod(3*A,2)-1)-0.6' 220 3 \
  'The pines stand close.' 'Die Kiefern stehen dicht.'
clip sea "The Sea" 0b67b2 a8e6f5 ffffff 1e9ac4 0a4474 \
  '0.35-0.5*abs(sin(2*A))' 196 1.5 \
  'The tide is turning.' 'Die Gezeiten wechseln.'
clip desert "The Desert" c8452f ffd07a fff0b8 e0954a 8f4a22 \
  '0.7*sin(0.8*A+0.6*sin(0.8*A))' 294 2.5 \
  'The dunes are still cool.' 'Die Dünen sind noch kühl.'
clip mountains "The Mountains" 4b3f8f f6b8c8 ffe9e0 e8e6f5 3a3563 \
  '1.4*abs(mod(A,2)-1)+0.5*abs(mod(3.3*A,2)-1)-0.95' 330 2 \
  'Snow lies on the pass.' 'Auf dem Pass liegt Schnee.'
clip city "The City" 070b26 5a3a7a f2efd0 39407a 10122b \
  '0.95*sin(7*pow(floor(2*A),2))' 247 4 \
  'The streets are empty.' 'Die Straßen sind leer.'

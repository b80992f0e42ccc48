# The HTTP API, which every network node serves as /v1/openapi.json. The build
# expands the anchors and merge keys, and drops `x-fragments`.
#
# tests/cluster/security/openapi_test.cc compares the paths with the node's
# route table, and tests/browser/openapi.js checks real answers.
openapi: 3.1.0
info:
  title: Segue
  version: '1'
  description: |
    Every network node of a cluster serves these routes. Times are in seconds,
    unless a field's name says otherwise. Later releases may add fields to any
    answer, but a request with an unknown field is refused.

    Every GET route also takes HEAD, and every route takes OPTIONS. Any route
    may answer 400 or 408 to a malformed or slow request, 405 to another method,
    and 413 or 431 to one that is too large.

    A credential is needed only where the cluster asks for one, except that
    every change to the library needs an upload token.
tags:
  - {name: Clips, description: Files and playlists for standard players.}
  - {name: Streams, description: Paced MP4 streams that a client can steer.}
  - {name: Tunnels, description: Many requests over one connection.}
  - {name: Library, description: The clips and stories that the cluster has.}
  - {name: Uploads, description: Adding and removing clips and stories.}
  - {name: Cluster, description: Monitoring.}
  - {name: Page, description: 'The web page, the player and this description.'}

x-fragments:
  # Who may call an operation.
  - &anyone []
  - &viewer [{}, {link: []}, {bearerLink: []}, {operatorToken: []}]
  - &lister [{}, {operatorToken: []}]
  - &monitor [{}, {operatorToken: []}, {monitorToken: []}]
  - &uploader [{uploadToken: []}]

  - &name {$ref: '#/components/parameters/name'}
  - &id {$ref: '#/components/parameters/id'}
  - &page {$ref: '#/components/parameters/page'}
  - &version {$ref: '#/components/parameters/version'}
  - &rendition {$ref: '#/components/parameters/rendition'}
  - &clips {$ref: '#/components/parameters/clips'}
  - &from {$ref: '#/components/parameters/from'}
  - &until {$ref: '#/components/parameters/until'}
  - &audio {$ref: '#/components/parameters/audio'}
  - &subtitles {$ref: '#/components/parameters/subtitles'}
  - &forced {$ref: '#/components/parameters/forced'}
  - &piece {$ref: '#/components/parameters/piece'}
  - &tus {$ref: '#/components/parameters/tus'}
  - &replace {$ref: '#/components/parameters/replace'}
  - &renditions {$ref: '#/components/parameters/renditions'}
  - &audioTrack {$ref: '#/components/parameters/audioTrack'}
  - &defaultAudioTrack {$ref: '#/components/parameters/defaultAudioTrack'}
  - &salvage {$ref: '#/components/parameters/salvage'}
  - &commonEncoding {$ref: '#/components/parameters/commonEncoding'}
  - &subtitleEncoding {$ref: '#/components/parameters/subtitleEncoding'}
  - &ifAbsent {$ref: '#/components/parameters/ifAbsent'}
  - &range {$ref: '#/components/parameters/range'}

  - &text {type: string}
  - &flag {type: boolean}
  - &count {type: integer, minimum: 0}
  - &number {type: number, minimum: 0}
  - &share {type: number, minimum: 0, maximum: 1}
  - &word {type: [string, 'null'], minLength: 1, maxLength: 255}
  - &option {type: [boolean, 'null']}
  - &time {type: [number, 'null'], minimum: 0}

  - &error
    application/json: {schema: {$ref: '#/components/schemas/Error'}}
  - &invalid
    '400': {$ref: '#/components/responses/BadRequest'}
  - &missing
    '404': {$ref: '#/components/responses/NotFound'}
  - &replaced
    '410': {$ref: '#/components/responses/Gone'}
  - &guarded
    '401': {$ref: '#/components/responses/Unauthorized'}
    '403': {$ref: '#/components/responses/Forbidden'}
    '503': {$ref: '#/components/responses/Unavailable'}
  - &conditional
    '304': {description: The client's copy is current.}
    '412': {$ref: '#/components/responses/PreconditionFailed'}
    '416': {$ref: '#/components/responses/RangeNotSatisfiable'}
  - &relayed
    '404': {$ref: '#/components/responses/NotFound'}
    '502': {$ref: '#/components/responses/BadGateway'}
  - &cued
    <<: [*invalid, *replaced, *guarded, *relayed]
    '409': {$ref: '#/components/responses/Conflict'}
    '429': {$ref: '#/components/responses/TooManyRequests'}
  - &clipErrors
    <<: [*invalid, *missing, *replaced, *guarded]
  - &received
    <<: [*invalid, *guarded]
    '408': {description: The body stopped coming., content: *error}
    '413': {description: The file is over the size limit., content: *error}
  - &admitted
    <<: *received
    '409': {description: 'A clip has the name, and is not to be replaced.', content: *error}
    '410': &ended {description: 'The upload has failed, expired or been cancelled.', content: *error}
    '412': {description: 'A clip has the name, or `Tus-Resumable` is wrong.', content: *error}
    '429': {description: Too many jobs are waiting., content: *error}
    '507': &full {description: The ingest process has no room for the file., content: *error}
  - &ofUpload
    <<: [*missing, *guarded]
    '412': {description: '`Tus-Resumable` is wrong.', content: *error}

  - &change
    tags: [Uploads]
    security: *uploader
  - &job
    application/json: {schema: {$ref: '#/components/schemas/Job'}}
  - &location
    Location: {required: true, schema: *text}
  - &playlist
    tags: [Clips]
    security: *viewer
    responses:
      '200': {description: The playlist., content: &m3u8 {application/vnd.apple.mpegurl: {}}}
      '206': {description: A range of it., content: *m3u8}
      <<: [*conditional, *clipErrors]
  - &picture
    tags: [Clips]
    security: *viewer
    responses:
      '200': {description: The picture., content: &jpeg {image/jpeg: {}}}
      '206': {description: A range of it., content: *jpeg}
      <<: [*conditional, *clipErrors]
  - &webVtt
    tags: [Clips]
    security: *viewer
    responses:
      '200': {description: WebVTT., content: &vtt {text/vtt: {}}}
      '206': {description: A range of it., content: *vtt}
      <<: [*conditional, *clipErrors]
  - &streamRequest
    tags: [Streams]
    security: *viewer
    parameters: [*id]
  - &started
    description: Where the new video begins.
    content:
      application/json: {schema: {$ref: '#/components/schemas/Start'}}

  - &speed
    description: 1; or 2 to 32 to fast-forward, and -2 to -32 to rewind.
    type: [integer, 'null']
    minimum: -32
    maximum: 32
    not: {enum: [-1, 0]}
  - &tag {<<: *word, description: 'Any text, returned in the `start` event.'}
  - &value {type: [integer, boolean, string]}
  - &variables {type: object, additionalProperties: *value, maxProperties: 64}
  - &conditions {type: array, items: {$ref: '#/components/schemas/Condition'}}
  - &choice
    label: *text
    to: {<<: *text, description: The scene that it leads to.}
    from: {<<: *number, description: 'When it opens, in the clip.'}
    until: {<<: *number, description: When it closes.}
    area: {$ref: '#/components/schemas/Area'}
  - &cue
    clip: {<<: *word, description: What to play.}
    scene: {<<: *word, description: 'In place of `clip`, on a stream of a story.'}
    choice:
      description: Takes this choice of `scene`, or else of the scene that is playing.
      type: [integer, 'null']
      minimum: 0
    variables:
      <<: *variables
      type: [object, 'null']
      description: Restores the story's variables. The rest get their initial values.
    at: {<<: *time, description: Play starts at the keyframe at or before this.}
    until: {<<: *time, description: It stops with the fragment that reaches this.}
    exact: {<<: *option, description: Start and stop on the very frames.}
    height:
      description: Plays the best rendition that is at most this high.
      type: [integer, 'null']
      minimum: 0
      maximum: 65536
    audio:
      description: The id or language of a sound track. Empty means the default.
      type: [string, 'null']
      maxLength: 255
    speed: *speed
    version:
      description: From an earlier start. The answer is 410 if the clip has been replaced.
      type: [string, 'null']
    tag: *tag
  - &opening
    description: The client's number for a prefetched opening.
    type: [integer, 'null']
    minimum: 0
    maximum: 4294967295
  - &start
    clip: *text
    version: {<<: *text, description: Tells the clip from others that have had its name.}
    scene: {type: [string, 'null']}
    clip_time: {type: number, description: 'Where it begins, in the clip.'}
    clip_duration: *number
    starts_at: {type: number, description: "Where it begins, on the stream's timeline."}
    speed: {type: integer}
    height: *count
    audio_track: {<<: *count, description: The place in the clip's `audio_tracks` of the sound that plays.}
    adaptive: *flag
    variables: {<<: *variables, description: 'Those of the story, if it has any.'}
    choices:
      description: In a scene, its choices whose conditions hold.
      type: array
      items: {$ref: '#/components/schemas/OfferedChoice'}
  - &clip
    name: *text
    duration: *number
    bytes: *count
    mime_type: *text
    width: *count
    height: *count
    has_poster: *flag
    has_thumbnails: *flag
    renditions:
      description: The top one first.
      type: array
      items: {$ref: '#/components/schemas/Rendition'}
    audio_tracks: {type: array, items: {$ref: '#/components/schemas/AudioTrack'}}
    subtitles: {type: array, items: {$ref: '#/components/schemas/SubtitleTrack'}}
  - &nextPage
    description: The `page` that follows, or null after the last.
    type: [string, 'null']

paths:
  /clips/{name}/video.mp4:
    get:
      operationId: getVideo
      summary: The stored MP4
      tags: [Clips]
      security: *viewer
      parameters: [*name, *rendition, *audio, *version, *range]
      responses:
        '200':
          description: The file. A clip that is not an MP4 is plain bytes.
          content: &mp4 {video/mp4: {}, application/octet-stream: {}}
        '206': {description: A range of it., content: *mp4}
        <<: [*conditional, *clipErrors]
  /clips/{name}/piece.mp4:
    get:
      operationId: getPiece
      summary: A segment that is made as it is sent
      tags: [Clips]
      security: *viewer
      parameters: [*name, *piece, *rendition, *audio, *version]
      responses:
        '200': {description: The segment., content: {video/mp4: {}, audio/mp4: {}}}
        <<: *clipErrors
  /clips/{name}/piece.vtt:
    get:
      operationId: getSubtitlePiece
      summary: A segment of a subtitle playlist
      tags: [Clips]
      security: *viewer
      parameters:
        - *name
        - *piece
        - *version
        - {name: subtitles, in: query, description: "The track's id. Without it, the segment is empty.", schema: *text}
      responses:
        '200': {description: The segment., content: *vtt}
        <<: *clipErrors
  /clips/{name}/poster.jpg:
    get:
      operationId: getPoster
      summary: A picture from the clip
      parameters: [*name, *range]
      <<: *picture
  /clips/{name}/thumbnails.vtt:
    get:
      operationId: getThumbnails
      summary: The pictures for a seek bar, as cues that point into sheets
      parameters: [*name, *version, *range]
      <<: *webVtt
  /clips/{name}/thumbnails.jpg:
    get:
      operationId: getThumbnailSheet
      summary: A sheet of thumbnails
      parameters:
        - *name
        - *version
        - *range
        - {name: sheet, in: query, schema: {<<: *count, default: 0}}
      <<: *picture
  /clips/{name}/subtitles/{track}.vtt:
    get:
      operationId: getSubtitles
      summary: A subtitle track
      parameters:
        - *name
        - *version
        - *range
        - {name: track, in: path, required: true, description: Its id., schema: *text}
      <<: *webVtt
  /clips/{name}/index.m3u8:
    get:
      operationId: getPlaylist
      summary: HLS, with every rendition and track
      parameters: &ofClip [*name, *from, *until, *rendition, *range]
      <<: *playlist
  /clips/{name}/media.m3u8:
    get:
      operationId: getMediaPlaylist
      summary: One rendition's segments
      parameters: *ofClip
      <<: *playlist
  /clips/{name}/iframes.m3u8:
    get:
      operationId: getIFramePlaylist
      summary: One rendition's keyframes
      parameters: *ofClip
      <<: *playlist
  /clips/{name}/picture.m3u8:
    get:
      operationId: getPicturePlaylist
      summary: One rendition's picture, for use with a sound playlist
      parameters: *ofClip
      <<: *playlist
  /clips/{name}/sound.m3u8:
    get:
      operationId: getSoundPlaylist
      summary: One sound track's segments
      parameters: [*name, *audio, *from, *until, *rendition, *range]
      <<: *playlist
  /clips/{name}/subtitles.m3u8:
    get:
      operationId: getSubtitlePlaylist
      summary: One subtitle track's segments
      parameters: [*name, *subtitles, *forced, *from, *until, *range]
      <<: *playlist
  /stitch/index.m3u8:
    get:
      operationId: getStitchedPlaylist
      summary: Several clips as one HLS playlist
      parameters: &stitched [*clips, *from, *until, *rendition, *range]
      <<: *playlist
  /stitch/media.m3u8:
    get:
      operationId: getStitchedMediaPlaylist
      summary: Their segments
      parameters: *stitched
      <<: *playlist
  /stitch/iframes.m3u8:
    get:
      operationId: getStitchedIFramePlaylist
      summary: Their keyframes
      parameters: *stitched
      <<: *playlist
  /stitch/picture.m3u8:
    get:
      operationId: getStitchedPicturePlaylist
      summary: Their picture, for use with a sound playlist
      parameters: *stitched
      <<: *playlist
  /stitch/sound.m3u8:
    get:
      operationId: getStitchedSoundPlaylist
      summary: Their sound in one language
      parameters: [*clips, *audio, *from, *until, *rendition, *range]
      <<: *playlist
  /stitch/subtitles.m3u8:
    get:
      operationId: getStitchedSubtitlePlaylist
      summary: Their subtitles in one language
      parameters: [*clips, *subtitles, *forced, *from, *until, *range]
      <<: *playlist

  /v1/streams:
    post:
      operationId: openStream
      summary: Opens a stream of a clip or a story
      tags: [Streams]
      security: *viewer
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/OpenRequest'}}
      responses:
        '201':
          description: The stream is open.
          headers: *location
          content:
            application/json: {schema: {$ref: '#/components/schemas/OpenedStream'}}
        '409': {$ref: '#/components/responses/Conflict'}
        <<: *clipErrors
  /v1/streams/{id}:
    delete:
      operationId: closeStream
      summary: Ends the stream
      <<: *streamRequest
      responses:
        '204': {description: Its media ends properly.}
        <<: [*guarded, *relayed]
  /v1/streams/{id}/media:
    get:
      operationId: getStreamMedia
      summary: The stream's media, once
      description: Dropping the connection ends the stream.
      <<: *streamRequest
      responses:
        '200':
          description: A fragmented MP4 or, with `blocks`, the stored blocks.
          content: *mp4
        '409': {$ref: '#/components/responses/Conflict'}
        <<: [*replaced, *guarded, *relayed]
  /v1/streams/{id}/jump:
    post:
      operationId: jump
      summary: Switches at once
      description: It drops the queue and ends a pause. `at` alone moves within what is playing.
      <<: *streamRequest
      requestBody: &jumpBody
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/JumpRequest'}}
      responses:
        '200': *started
        <<: *cued
  /v1/streams/{id}/queue:
    post:
      operationId: queue
      summary: Adds a cue to follow without a gap
      <<: *streamRequest
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Cue'}}
      responses:
        '204': {description: It is queued.}
        <<: *cued
  /v1/streams/{id}/speed:
    post:
      operationId: setSpeed
      summary: Scans from the place now playing, or stops scanning
      <<: *streamRequest
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/SpeedRequest'}}
      responses:
        '200': *started
        <<: *cued
  /v1/streams/{id}/prefetch:
    post:
      operationId: prefetch
      summary: Asks an adaptive stream for a cue's first seconds
      description: It needs an `opening` above 0, and takes no `speed`.
      <<: *streamRequest
      requestBody: *jumpBody
      responses:
        '204': {description: The opening will be sent when there is time.}
        <<: *cued
  /v1/streams/{id}/report:
    post:
      operationId: report
      summary: Tells an adaptive stream what its player has received
      <<: *streamRequest
      security: *anyone
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/Report'}}
      responses:
        '204': {description: It is noted.}
        <<: [*invalid, *relayed]
  /v1/streams/{id}/pause:
    post:
      operationId: pause
      summary: Stops sending media
      <<: *streamRequest
      responses:
        '204': {description: It is paused.}
        <<: [*guarded, *relayed]
  /v1/streams/{id}/resume:
    post:
      operationId: resume
      summary: Ends a pause
      <<: *streamRequest
      responses:
        '204': {description: It plays on.}
        <<: [*guarded, *relayed]

  /v1/tunnel:
    get:
      operationId: openTunnel
      summary: Opens a tunnel for requests to the other /v1/ routes
      description: Each request in it is authorized by itself.
      tags: [Tunnels]
      security: *anyone
      responses:
        '101': {description: 'A WebSocket, in which frames go both ways.'}
        '200':
          description: The node's frames. The first has the tunnel's id.
          content: {application/octet-stream: {}}
        '400': {description: The WebSocket's handshake is malformed. The reason may be plain text., content: *error}
        '403': {description: Pages of this site may not use the node., content: *error}
  /v1/tunnel/{id}:
    post:
      operationId: sendToTunnel
      summary: Sends the client's frames, each a line of JSON
      tags: [Tunnels]
      security: *anyone
      parameters: [*id]
      requestBody: {content: {text/plain: {}}}
      responses:
        '204': {description: The frames are taken.}
        <<: [*invalid, *relayed]

  /v1/clips:
    get:
      operationId: listClips
      summary: Lists the clips, 200 at a time
      tags: [Library]
      security: *lister
      parameters: [*page]
      responses:
        '200':
          description: One page.
          content:
            application/json: {schema: {$ref: '#/components/schemas/ClipPage'}}
        <<: [*invalid, *guarded]
  /v1/clips/{name}:
    get:
      operationId: getClip
      summary: Describes a clip
      tags: [Library]
      security: *viewer
      parameters: [*name]
      responses:
        '200':
          description: The clip.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Clip'}}
        <<: [*missing, *guarded]
    put:
      operationId: putClip
      summary: Uploads a media file of any size
      <<: *change
      parameters: [*name, *replace, *renditions, *audioTrack, *defaultAudioTrack, *salvage, *commonEncoding, *subtitleEncoding, *ifAbsent]
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '202': {description: The file has arrived. Poll its job., headers: *location, content: *job}
        <<: *admitted
    delete:
      operationId: removeClip
      summary: Removes a clip
      <<: *change
      parameters: [*name]
      responses: &removed
        '204': {description: It is removed.}
        <<: [*invalid, *missing, *guarded]
  /v1/stories:
    get:
      operationId: listStories
      summary: Lists the stories, 200 at a time
      tags: [Library]
      security: *lister
      parameters: [*page]
      responses:
        '200':
          description: One page.
          content:
            application/json: {schema: {$ref: '#/components/schemas/StoryPage'}}
        <<: [*invalid, *guarded]
  /v1/stories/{name}:
    get:
      operationId: getStory
      summary: Gives a story
      tags: [Library]
      security: *viewer
      parameters: [*name]
      responses:
        '200':
          description: The story.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Story'}}
        '409': &newer {description: A newer release of Segue stored it., content: *error}
        <<: [*missing, *guarded]
    put:
      operationId: putStory
      summary: Checks a story file and stores it
      <<: *change
      parameters: [*name]
      requestBody: {required: true, content: {application/yaml: {}, application/json: {}}}
      responses:
        '200':
          description: It has replaced a story of the same name.
          content: &storedStory
            application/json: {schema: {$ref: '#/components/schemas/StoredStory'}}
        '201': {description: It is new., content: *storedStory}
        <<: *received
    delete:
      operationId: removeStory
      summary: Removes a story and its counts, and leaves its clips
      <<: *change
      parameters: [*name]
      responses: *removed
  /v1/story-stats/{name}:
    get:
      operationId: getStoryStats
      summary: Says what viewers chose in a story, and where they left
      tags: [Library]
      security: *lister
      parameters: [*name]
      responses:
        '200':
          description: The story's scenes, with their counts.
          content:
            application/json: {schema: {$ref: '#/components/schemas/StoryStats'}}
        '409': *newer
        <<: [*missing, *guarded]
  /v1/story-steps/{name}:
    post:
      operationId: reportStoryStep
      summary: Counts one step of a viewer through a story
      description: For players of adaptive streams and of HLS. A node counts an ordinary stream's steps itself.
      tags: [Library]
      security: *viewer
      parameters: [*name]
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: '#/components/schemas/StoryStep'}}
      responses:
        '204': {description: It is counted.}
        '409': *newer
        <<: [*invalid, *missing, *guarded]

  /v1/jobs:
    get:
      operationId: listJobs
      summary: Lists the jobs of one ingest process
      <<: *change
      responses:
        '200':
          description: The jobs that it remembers.
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties:
                  jobs: {type: array, items: {$ref: '#/components/schemas/Job'}}
        <<: *guarded
  /v1/jobs/{id}:
    get:
      operationId: getJob
      summary: Says how far an upload has come
      <<: *change
      parameters: [*id]
      responses:
        '200': {description: The job., content: *job}
        <<: [*missing, *guarded]
    delete:
      operationId: removeJob
      summary: Cancels a job, or forgets one that has ended
      <<: *change
      parameters: [*id]
      responses: *removed
  /v1/uploads:
    options:
      operationId: describeTus
      summary: Says which parts of tus 1.0 are served
      <<: *change
      security: *anyone
      responses:
        '204':
          description: The headers say.
          headers:
            Tus-Version: {required: true, schema: *text}
            Tus-Extension: {required: true, schema: *text}
            Tus-Max-Size: {required: true, schema: *count}
        '503': {$ref: '#/components/responses/Unavailable'}
    post:
      operationId: createUpload
      summary: Begins an upload that can be resumed, by tus 1.0
      <<: *change
      parameters:
        - *tus
        - {name: Upload-Length, in: header, required: true, schema: {type: integer, minimum: 1}}
        - name: Upload-Metadata
          in: header
          required: true
          description: It has `name` or `filename`, and may have the query's options.
          schema: *text
        - *replace
        - *renditions
        - *audioTrack
        - *defaultAudioTrack
        - *salvage
        - *commonEncoding
        - *subtitleEncoding
        - *ifAbsent
      responses:
        '201': {description: The upload has its job's id., headers: *location, content: *job}
        <<: *admitted
  /v1/uploads/{id}:
    head:
      operationId: getUploadOffset
      summary: Says where to resume
      <<: *change
      parameters: [*id, *tus]
      responses:
        '200':
          description: The headers say.
          headers:
            <<: &offset
              Upload-Offset: {required: true, schema: *count}
              Upload-Expires: {schema: *text}
            Upload-Length: {required: true, schema: *count}
            Upload-Metadata: {schema: *text}
        '410': *ended
        <<: *ofUpload
    patch:
      operationId: appendToUpload
      summary: Sends the next bytes
      <<: *change
      parameters:
        - *id
        - *tus
        - {name: Upload-Offset, in: header, required: true, schema: *count}
      requestBody: {required: true, content: {application/offset+octet-stream: {}}}
      responses:
        '204': {description: They have arrived., headers: *offset}
        '409': {description: 'The offset is wrong, or another request has resumed the upload.', content: *error}
        '410': *ended
        '415': {description: The `Content-Type` is wrong., content: *error}
        '507': *full
        <<: [*received, *ofUpload]
    delete:
      operationId: cancelUpload
      summary: Cancels the upload and its job
      <<: *change
      parameters: [*id, *tus]
      responses:
        '204': {description: It is cancelled.}
        <<: *ofUpload
  /v1/uploads/{id}/subtitles/{track}:
    put:
      operationId: addSubtitlesToUpload
      summary: Adds an SRT, WebVTT or ASS file to an unfinished upload
      <<: *change
      parameters:
        - *id
        - name: track
          in: path
          required: true
          description: A language, with `.forced` after it for a forced track.
          schema: *text
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        '200': {description: The job has the file's notices., content: *job}
        '409': {description: The video's last byte has already arrived., content: *error}
        '507': *full
        <<: [*received, *missing]

  /v1/nodes:
    get:
      operationId: listNodes
      summary: Lists the network nodes
      tags: [Cluster]
      security: *viewer
      responses:
        '200':
          description: Their URLs, those that are up first.
          content:
            application/json:
              schema:
                type: object
                required: [nodes]
                properties:
                  nodes: {type: array, items: *text}
        <<: *guarded
  /v1/status:
    get:
      operationId: getStatus
      summary: The cluster's health, nodes and disks
      tags: [Cluster]
      security: *monitor
      responses:
        '200':
          description: The status.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Status'}}
        <<: *guarded
  /v1/table:
    get:
      operationId: getTable
      summary: The reads that are booked on each disk
      tags: [Cluster]
      security: *monitor
      parameters:
        - name: slots
          in: query
          schema: {type: integer, minimum: 1, maximum: 256, default: 32}
      responses:
        '200':
          description: The coming slots.
          content:
            application/json: {schema: {$ref: '#/components/schemas/Table'}}
        <<: [*invalid, *guarded]
  /metrics:
    get:
      operationId: getMetrics
      summary: This node's metrics
      tags: [Cluster]
      security: *monitor
      responses:
        '200': {description: Prometheus's text format., content: {text/plain: {}}}
        <<: *guarded
  /healthz:
    get:
      operationId: getHealth
      summary: Whether this node is running
      tags: [Cluster]
      security: *anyone
      responses:
        '200': {description: It is., content: {text/plain: {}}}
        '503': {description: It is shutting down., content: *error}

  /:
    get:
      operationId: getPage
      summary: The web page
      tags: [Page]
      security: *anyone
      responses:
        '200': {description: The page., content: &html {text/html: {}}}
        '206': {description: A range of it., content: *html}
        <<: *conditional
  /{file}:
    get:
      operationId: getPageFile
      summary: The player's module, or another of the page's files
      tags: [Page]
      security: *anyone
      parameters:
        - {name: file, in: path, required: true, schema: *text, example: player.js}
      responses:
        '200':
          description: The file.
          content: &pageFile {text/javascript: {}, text/css: {}, image/svg+xml: {}}
        '206': {description: A range of it., content: *pageFile}
        <<: [*conditional, *missing]
  /v1/openapi.json:
    get:
      operationId: getOpenApi
      summary: This description
      tags: [Page]
      security: *anyone
      responses:
        '200':
          description: Its server is the path under which the client reached the node.
          content: {application/json: {schema: {type: object}}}
        '206': {description: A range of it., content: {application/json: {}}}
        <<: *conditional

components:
  securitySchemes:
    link:
      description: From `segue link`. It may be repeated, up to 100 times.
      type: apiKey
      in: query
      name: link
    bearerLink: {description: From `segue link`., type: http, scheme: bearer}
    operatorToken: {description: From `segue token`., type: http, scheme: bearer}
    monitorToken: {description: From `segue token --monitor`., type: http, scheme: bearer}
    uploadToken: {description: From `segue token --upload`., type: http, scheme: bearer}

  parameters:
    name:
      name: name
      in: path
      required: true
      description: A `/` in it may be written as itself or as `%2F`.
      schema: {type: string, minLength: 1, maxLength: 255}
    id:
      name: id
      in: path
      required: true
      description: Any network node takes it.
      schema: *text
    page:
      name: page
      in: query
      description: The `next_page` of the answer before.
      schema: *text
    version:
      name: v
      in: query
      description: The clip's version. The answer is 410 if the clip has been replaced.
      schema: *text
    rendition:
      name: rendition
      in: query
      description: From 0 for the top quality.
      schema: *count
    clips:
      name: clip
      in: query
      required: true
      description: The clips, in order. They may last 24 hours in all.
      schema: {type: array, items: *text, minItems: 1, maxItems: 100}
    from:
      name: from
      in: query
      description: Trims the start of the clip that comes before it in the URL.
      schema: *number
    until:
      name: until
      in: query
      description: Trims the end of the clip that comes before it in the URL.
      schema: *number
    audio:
      name: audio
      in: query
      description: A sound track's id.
      schema: *text
    subtitles:
      name: subtitles
      in: query
      required: true
      description: A subtitle track's id.
      schema: *text
    forced:
      name: forced
      in: query
      description: 1 says that it is a track of forced subtitles.
      schema: {type: integer, enum: [0, 1]}
    piece:
      name: piece
      in: query
      required: true
      description: Take the whole URL from a playlist.
      schema: *text
    tus:
      name: Tus-Resumable
      in: header
      required: true
      schema: {type: string, const: 1.0.0}
    replace:
      name: replace
      in: query
      description: Whether it may take the place of a clip of the same name.
      schema: *flag
    renditions:
      name: renditions
      in: query
      description: As `segue put --renditions`.
      schema: *text
    audioTrack:
      name: audio_track
      in: query
      description: As `segue put --audio-track`.
      schema: {type: integer, minimum: 1}
    defaultAudioTrack:
      name: default_audio_track
      in: query
      description: As `segue put --default-audio-track`.
      schema: {type: integer, minimum: 1}
    salvage:
      name: salvage
      in: query
      description: Stores the playable part of a recording that was cut short.
      schema: *flag
    commonEncoding:
      name: common_encoding
      in: query
      description: As `segue put --common-encoding`.
      schema: *flag
    subtitleEncoding:
      name: subtitle_encoding
      in: query
      description: As `segue put --subtitle-encoding`.
      schema: *text
    ifAbsent:
      name: If-None-Match
      in: header
      description: Makes the answer 412 if a clip has the name.
      schema: {type: string, const: '*'}
    range:
      name: Range
      in: header
      description: One range of bytes. `If-Match`, `If-None-Match` and `If-Range` work too.
      schema: *text

  responses:
    BadRequest:
      description: The request is malformed, has an unknown field, or asks for what cannot be.
      content: *error
    Unauthorized:
      description: The link or token is missing, malformed, signed with another key or expired.
      headers:
        WWW-Authenticate: {required: true, schema: *text}
      content: *error
    Forbidden:
      description: The link or token is good, but not for this.
      content: *error
    NotFound:
      description: There is no such thing.
      content: *error
    Conflict:
      description: The request does not fit the present state, or a later one has overtaken it.
      content: *error
    Gone:
      description: The clip has been replaced.
      content: *error
    PreconditionFailed:
      description: The file has changed.
      content: *error
    RangeNotSatisfiable:
      description: The range holds no byte of the file.
      content: *error
    TooManyRequests:
      description: The stream has had more than 10 jumps a second, after a burst of 20.
      headers: &retry
        Retry-After: {required: true, schema: {type: integer}}
      content: *error
    BadGateway:
      description: The node that gave out the id does not answer.
      content: *error
    Unavailable:
      description: The cluster or the node is full, or a part of the cluster cannot be reached.
      headers: *retry
      content: *error

  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {<<: *text, description: 'What is wrong, and what to do.'}

    Cue:
      description: What to play. A null field counts as absent.
      type: object
      additionalProperties: false
      properties: *cue
    JumpRequest:
      type: object
      additionalProperties: false
      properties:
        <<: *cue
        opening: *opening
    OpenRequest:
      description: It needs `clip` or `story`.
      type: object
      additionalProperties: false
      properties:
        <<: *cue
        story: {<<: *word, description: 'Plays a story, from `scene` or its start.'}
        keep_open: {<<: *option, description: The media waits for more when all has played.}
        events: {<<: *option, description: The media carries events in `sgev` boxes.}
        browser: {<<: *option, description: 'A browser will play it, not FFmpeg.'}
        chromium: {<<: *option, description: The player is Chromium's.}
        adaptive: {<<: *option, description: The node chooses the rendition. Needs `events`.}
        dwell:
          description: The mean time between this viewer's jumps.
          type: [number, 'null']
          exclusiveMinimum: 0
          default: 20
        blocks: {<<: *option, description: 'The media is the stored blocks, not an MP4.'}
        from_keyframe: {<<: *option, description: "With `blocks`, a cue starts at its keyframe's first byte."}
    SpeedRequest:
      type: object
      additionalProperties: false
      required: [speed]
      properties: {speed: *speed, tag: *tag}
    Report:
      type: object
      additionalProperties: false
      properties:
        received: {type: [integer, 'null'], minimum: 0, description: The bytes in all slices so far.}
        received_at: {<<: *time, description: 'When the last came, on any steady clock.'}
        buffered: {<<: *time, description: How long the player can go on.}
        playing: *option
        height:
          description: Of the picture, in device pixels. 0 sets no limit.
          type: [integer, 'null']
          minimum: 0
          maximum: 65536
    Start:
      type: object
      required: [clip, version, scene, clip_time, clip_duration, starts_at, speed, height, audio_track, adaptive]
      properties: *start
    OpenedStream:
      type: object
      required: [id, clip, version, scene, clip_time, clip_duration, starts_at, speed, height, audio_track, adaptive]
      properties:
        id: *text
        <<: *start

    ClipPage:
      type: object
      required: [clips, next_page]
      properties:
        clips: {type: array, items: {$ref: '#/components/schemas/ClipEntry'}}
        next_page: *nextPage
    ClipEntry:
      type: object
      required: [name, duration, bytes, mime_type, width, height, has_poster, has_thumbnails, renditions, audio_tracks, subtitles]
      properties: *clip
    Clip:
      type: object
      required: [name, duration, bytes, mime_type, width, height, has_poster, has_thumbnails, renditions, audio_tracks, subtitles, chapters]
      properties:
        <<: *clip
        chapters: {type: array, items: {$ref: '#/components/schemas/Chapter'}}
    Rendition:
      type: object
      required: [width, height, bits_per_second, bytes, mime_type]
      properties:
        width: *count
        height: *count
        bits_per_second: {<<: *number, description: 'The mean, with sound.'}
        bytes: *count
        mime_type: *text
    AudioTrack:
      type: object
      required: [id, language, title, channels, default]
      properties:
        id: *text
        language: &language {<<: *text, description: 'A BCP 47 tag, or `und`.'}
        title: *text
        channels: {<<: *count, description: 0 if it is not known.}
        default: *flag
    SubtitleTrack:
      type: object
      required: [id, language, title, forced]
      properties: {id: *text, language: *language, title: *text, forced: *flag}
    Chapter:
      type: object
      required: [title, at]
      properties: {title: *text, at: *number}

    StoryPage:
      type: object
      required: [stories, next_page]
      properties:
        stories: {type: array, items: {$ref: '#/components/schemas/StoryEntry'}}
        next_page: *nextPage
    StoryEntry:
      type: object
      required: [name, title, description, scene_count, first_clip]
      properties:
        name: *text
        title: *text
        description: *text
        scene_count: *count
        first_clip: *text
    Story:
      type: object
      required: [name, version, title, description, start, scenes]
      properties:
        name: *text
        version: {type: integer, description: Of the story's format.}
        title: *text
        description: *text
        start: {<<: *text, description: The first scene's name.}
        variables: {<<: *variables, description: With their initial values.}
        scenes: {type: array, items: {$ref: '#/components/schemas/Scene'}}
    Scene:
      type: object
      required: [name, clip, from, until, text, choices, default]
      properties:
        name: *text
        clip: *text
        from: *number
        until: {<<: *time, description: Null for the clip's end.}
        text: *text
        choices: {type: array, items: {$ref: '#/components/schemas/Choice'}}
        default: {type: [string, 'null'], description: The scene that follows if the viewer does not choose.}
        conditional_defaults:
          description: The first whose conditions hold takes the place of `default`.
          type: array
          items:
            type: object
            required: [to, if]
            properties: {to: *text, if: *conditions}
    Choice:
      type: object
      required: [label, to]
      properties:
        <<: *choice
        if: *conditions
        set: *variables
        add: {type: object, additionalProperties: {type: integer}}
    OfferedChoice:
      type: object
      required: [index, label, to]
      properties:
        index: {<<: *count, description: For a cue's `choice`.}
        <<: *choice
    Condition:
      type: object
      required: [variable, is, value]
      properties:
        variable: *text
        is: {type: string, enum: ['==', '!=', '<', '<=', '>', '>=']}
        value: *value
    Area:
      description: A part of the picture, from its top left corner.
      type: object
      required: [x, y, width, height]
      properties: {x: *share, y: *share, width: *share, height: *share}
    StoryStep:
      type: object
      additionalProperties: false
      required: [cause, scene]
      properties:
        cause: {type: string, enum: [start, choice, default, back, jump, finish]}
        scene: {<<: *word, type: string, description: 'The scene that came on screen or, for `finish`, that ended.'}
        from: {<<: *word, description: 'The scene before, unless the viewer had finished there.'}
        choice:
          description: The choice's index among all those of `from`.
          type: [integer, 'null']
          minimum: 0
          maximum: 8
    StoryStats:
      type: object
      required: [name, title, start, starts, finished, left, scenes]
      properties:
        name: *text
        title: *text
        start: {<<: *text, description: The first scene's name.}
        starts: *count
        finished: *count
        left: *count
        scenes: {type: array, items: {$ref: '#/components/schemas/SceneStats'}}
    SceneStats:
      type: object
      required: [name, arrivals, starts, choices, defaults, went_back, went_elsewhere, finished, left]
      properties:
        name: *text
        arrivals: {<<: *count, description: 'Of every kind, starts included.'}
        starts: *count
        choices:
          type: array
          items:
            type: object
            required: [label, to, count]
            properties: {label: *text, to: *text, count: *count}
        defaults:
          type: array
          items:
            type: object
            required: [to, count]
            properties: {to: *text, count: *count}
        went_back: *count
        went_elsewhere: {<<: *count, description: 'By a jump, or by a choice that has been removed.'}
        finished: *count
        left: {<<: *count, description: It includes those who are watching the scene now.}

    Job:
      type: object
      required: [id, name, state, progress, bytes, received_bytes, notices, error, url]
      properties:
        id: *text
        name: {<<: *text, description: The clip's.}
        state: {type: string, enum: [receiving, queued, packaging, storing, done, failed]}
        progress: *share
        bytes: {type: [integer, 'null'], description: "The file's size, once it is known."}
        received_bytes: *count
        notices: {type: array, items: *text, description: What was converted or left out.}
        error: {type: [string, 'null'], description: Why it failed.}
        url: {<<: *text, description: The path at which to poll it.}
    StoredStory:
      type: object
      required: [name, scene_count, replaced, warnings]
      properties:
        name: *text
        scene_count: *count
        replaced: *flag
        warnings: {type: array, items: *text}

    Status:
      type: object
      required: [healthy, leader, policy, disk_model, streams, room_for_streams, under_replicated_blocks, nodes, ingest, disks]
      properties:
        healthy: *flag
        leader: *text
        policy: *text
        disk_model: *text
        streams: *count
        room_for_streams: {type: integer}
        under_replicated_blocks: *count
        nodes: {type: array, items: {$ref: '#/components/schemas/Node'}}
        ingest: {type: array, items: {$ref: '#/components/schemas/Node'}}
        disks: {type: array, items: {$ref: '#/components/schemas/Disk'}}
    Node:
      description: Only a network node has the fields that are not required.
      type: object
      required: [name, role, up]
      properties:
        name: *text
        role: {type: string, enum: [storage, network, ingest]}
        up: *flag
        http: *text
        streams: *count
        jumps: *count
        stalls: *count
        refusals: *count
        cache_hits: *count
        cache_misses: *count
        urgent_ms:
          description: The latency of its latest jumps.
          type: object
          required: [p50, p99]
          properties: {p50: *number, p99: *number}
    Disk:
      type: object
      required: [id, node, state, busy, capacity_bytes, free_bytes]
      properties:
        id: *count
        node: *text
        state: {type: string, enum: [up, slow, leaving, failing, failed, down, removed]}
        busy: {<<: *number, description: The share of its time that it spends reading.}
        capacity_bytes: *count
        free_bytes: *count
    Table:
      type: object
      required: [slot_ms, rows, moves]
      properties:
        slot_ms: *number
        rows:
          type: array
          items:
            type: object
            required: [disk, reads, urgent]
            properties:
              disk: *count
              reads: {type: array, items: *count, description: By slot.}
              urgent: {type: array, items: *flag, description: Whether each slot has an urgent read.}
        moves:
          description: The reads that the scheduler has moved so far.
          type: object
          required: [backward, forward, replica]
          properties: {backward: *count, forward: *count, replica: *count}

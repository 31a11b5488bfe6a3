export { HttpCache, type HttpCacheOptions } from './cache/http-cache.js';
export type { Chain, FetchFunction, HttpRequestInit, Interceptor } from './chain.js';
export type { RequestBody } from './request-body.js';
export { type ResponseInfo, responseInfo, withBody } from './response.js';
export type { ServerSentEvent } from './bodies/event-decoder.js';
export { multipartBody, type MultipartOptions } from './bodies/multipart-body.js';
export type { MultipartPart } from './bodies/multipart-part.js';
export { readMultipart, type ReadMultipartOptions, type ReceivedPart } from './bodies/read-multipart.js';
export { serverSentEvents, type ServerSentEventsOptions } from './bodies/server-sent-events.js';
export {
  type BodyOptions,
  fileBody,
  formBody,
  type FormFields,
  type FormValue,
  jsonBody,
} from './bodies/simple-bodies.js';
export { download, type DownloadOptions, type DownloadResult } from './parts/download.js';
export { FakeFetch, type FakeReply, type RecordedRequest } from './parts/fake-fetch.js';
export { loggingInterceptor, type LoggingOptions } from './parts/logging.js';
export { progressInterceptor, type ProgressOptions, type TransferProgress } from './parts/progress.js';
export { HttpStatusError } from '../errors.js';
export { Call, type Callback } from './call.js';
export { HttpClient } from './client.js';
export { Dispatcher, type DispatcherOptions } from './dispatcher.js';
export type { HttpEventListener } from './events.js';
export type { Authenticator, CookieJar, HttpClientOptions } from './options.js';
export type { RetryOptions } from './retry.js';
export type {
  WebSocketConnection,
  WebSocketConstructor,
  WebSocketListener,
  WebSocketOptions,
} from './web-socket/types.js';
export { connectWebSocket, type ConnectWebSocketOptions } from './web-socket/byte-stream.js';

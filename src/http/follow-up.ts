import { wrongType } from '../arguments.js';
import { HttpStatusError } from '../errors.js';
import { emit } from './events.js';
import { type Job, type Send, withInfo } from './job.js';
import { isRequest } from './plan.js';
import { isRedirect, networkError, redirectRequest } from './redirect.js';
import { adoptBody, bodyOf, copyRequest } from './request-body.js';
import { discard, responseInfo, setOrigin, setResponseInfo, withoutBody } from './response.js';
import { retryDelayMillis } from './retry.js';
import { sleep } from './signals.js';

const MAX_AUTHENTICATIONS = 3;

/** Sends `request`, and then whatever redirects, challenges and failures call for. */
export async function followUp(job: Job, request: Request, send: Send): Promise<Response> {
  const { settings, call } = job;
  const firstUrl = request.url;
  let priorResponse: Response | undefined;
  let [redirectCount, authenticationCount, retryCount] = [0, 0, 0];

  const nextDelay = (response?: Response): number | undefined =>
    settings.retry && !bodyOf(request)?.isOneShot
      ? retryDelayMillis(settings.retry, retryCount, request.method, response)
      : undefined;

  async function backOff(delayMillis: number): Promise<void> {
    emit(settings.eventListener, 'retry', call, ++retryCount, delayMillis);
    await sleep(delayMillis, job.signal, request.signal);
  }

  async function nextRequest(response: Response): Promise<Request | undefined> {
    if (isRedirect(response.status)) {
      if (request.redirect === 'error' || job.plan.refusesRedirects) throw networkError(new HttpStatusError(response));
      const location = response.headers.get('location');
      if (request.redirect === 'manual' || location === null) return undefined;
      return redirectRequest(settings, request, response.status, location, redirectCount++);
    }
    if (response.status !== 401 || authenticationCount++ >= MAX_AUTHENTICATIONS) return undefined;
    // After a redirect that fetch followed unseen, the request may have taken effect, and only a GET been refused.
    if (response.redirected && redirectCount === 0 && !/^(GET|HEAD)$/.test(request.method)) return undefined;
    return authenticate(job, firstUrl, request, response);
  }

  for (;;) {
    job.signal.throwIfAborted();
    let response: Response;
    try {
      // A network interceptor that makes a new Request uses up the body of the one that it is given.
      const needsCopy = settings.networkInterceptors.length > 0 && bodyOf(request)?.isOneShot === false;
      response = withInfo(await send(needsCopy ? copyRequest(request, {}) : request), request);
    } catch (error) {
      const mayRetry = job.transientErrors.has(error) && !job.signal.aborted && !request.signal.aborted;
      const delayMillis = mayRetry ? nextDelay() : undefined;
      if (delayMillis === undefined) throw error;
      await backOff(delayMillis);
      continue;
    }
    if (redirectCount > 0) setOrigin(response, { redirected: true });
    const info = priorResponse && responseInfo(response);
    if (info) setResponseInfo(response, { ...info, priorResponse });

    let next: Request | undefined;
    try {
      next = await nextRequest(response);
    } catch (error) {
      discard(response, error);
      throw error;
    }
    const delayMillis = next ? undefined : nextDelay(response);
    if (!next && delayMillis === undefined) return response;
    priorResponse = withoutBody(response);
    discard(response);
    if (next) emit(settings.eventListener, 'followUp', call, priorResponse, (request = next));
    else await backOff(delayMillis ?? 0);
  }
}

async function authenticate(
  { settings }: Job,
  firstUrl: string,
  request: Request,
  response: Response,
): Promise<Request | undefined> {
  const { authenticator, authenticatorOrigins, baseUrl } = settings;
  if (!authenticator || bodyOf(request)?.isOneShot) return undefined;
  // The response's URL, since a browser follows redirects unseen. Else any site could ask for the user's token.
  const { origin } = new URL(response.url);
  if (origin !== (baseUrl ?? new URL(firstUrl)).origin && !authenticatorOrigins.includes(origin)) return undefined;
  const copy = copyRequest(request, {});
  const answer = await authenticator(response, copy);
  if (answer === undefined || answer === null) return undefined;
  if (!isRequest(answer)) throw wrongType("The authenticator's answer", 'a Request or nothing', answer);
  return adoptBody(answer, copy);
}

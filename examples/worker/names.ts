/**
 * The path in the archive for a key: what follows the prefix's last slash. A key is any text, not a path, so the parts
 * that a zip cannot hold, or that would climb out of the folder, become `_`.
 */
export function entryPath(key: string, prefix: string): string {
  return key
    .slice(prefix.lastIndexOf('/') + 1)
    .split('/')
    .map((part) => (/^\.{0,2}$/.test(part) ? '_' : part.replace(/[\\\p{Cc}]/gu, '_')))
    .join('/');
}

/** Names the download after the prefix's last part (RFC 6266), with a plain name for clients that know no better. */
export function contentDisposition(prefix: string): string {
  const stem = prefix.split('/').findLast((part) => part !== '') ?? 'files';
  // Format characters include those that reverse the text, and so can disguise an extension.
  const name = `${stem.replace(/[\\\p{Cc}\p{Cf}]/gu, '_')}.zip`;
  const plain = name.replace(/[^\w .-]/gu, '_');
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { generate } from "selfsigned";

const EC = { keyType: "ec", algorithm: "sha256" } as const;

/** A new authority and a certificate that it signed, as files in `folder` and as the daemons' settings. */
export async function certificates(folder, { names = ["127.0.0.1"], ...validity } = {}) {
  const authority = await generate([{ name: "commonName", value: "Test authority" }], {
    ...EC,
    extensions: [{ name: "basicConstraints", cA: true }],
  });
  const altNames = names.map((name) => (/^[\d.]+$/.test(name) ? { type: 7, ip: name } : { type: 2, value: name }));
  const leaf = await generate([{ name: "commonName", value: "Test daemon" }], {
    ...EC,
    ...validity,
    ca: { key: authority.private, cert: authority.cert },
    extensions: [{ name: "subjectAltName", altNames }],
  });
  const write = (name, pem) => {
    writeFileSync(join(folder, name), pem, { mode: 0o600 });
    return join(folder, name);
  };
  const caFile = write("ca.pem", authority.cert);
  const settings = {
    "heddle.tls.certFile": write("cert.pem", leaf.cert),
    "heddle.tls.keyFile": write("key.pem", leaf.private),
    "heddle.tls.caFile": caFile,
  };
  return { ca: authority.cert, cert: leaf.cert, key: leaf.private, caFile, settings };
}

BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE entries (
	chain VARCHAR NOT NULL, 
	position INTEGER NOT NULL, 
	at VARCHAR NOT NULL, 
	actor_id VARCHAR, 
	actor VARCHAR NOT NULL, 
	role VARCHAR NOT NULL, 
	action VARCHAR NOT NULL, 
	subject VARCHAR, 
	old TEXT, 
	new TEXT, 
	reason TEXT, 
	salt VARCHAR NOT NULL, 
	previous VARCHAR NOT NULL, 
	hash VARCHAR NOT NULL, 
	CONSTRAINT pk_entries PRIMARY KEY (chain, position)
)
 WITHOUT ROWID

;
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',1,'2026-12-20T01:26:08.215205Z','66306a009868b6e1188f9076','admin','statistician','trial.created',NULL,NULL,'{"blinded":true,"design":{"allocation":{"burn_in":2,"control_share":0.2,"index":"tuned","power":null,"random_share":0.2,"rule":"gucb","scale":1},"alpha":0.05,"arms":["placebo","alphamab","betanib","gammazole"],"confidence":0.95,"control_rate":0.3,"draws":199,"goal":"maximize","planned_size":60,"primary_test":"exact","time_blocks":10,"warm_up":0.1},"format":1,"name":"Format 1","rehearsal":false,"secret_sha256":"8dc3612c4b56191b4527a32a6bc0c69942e3b3431f49cdd1ab87743cc922588d"}',NULL,'a3b8f7df38c4c8de1ca4cf2e91048ba1','0000000000000000000000000000000000000000000000000000000000000000','9cd83577c81062504c5e69ca57982ac2e362d13e7b6a466b54407482d7453a5c');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',2,'2026-12-20T01:26:08.232592Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P0',NULL,'{"arm":"alphamab","kit_code":"K-AR7B-HHG1","sequence":1,"site":null,"step":"burn_in"}',NULL,'10dc7a5258dee097da87b815dcdd7b89','9cd83577c81062504c5e69ca57982ac2e362d13e7b6a466b54407482d7453a5c','d763b1123c77cf2febef5e730ad9d9e995241358fe0ecc2677ba969a6258fea7');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',3,'2026-12-20T01:26:08.249141Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P0',NULL,'{"missing":false,"value":1}',NULL,'a2d06679706dd5324cbf0fb88ac9ae5e','d763b1123c77cf2febef5e730ad9d9e995241358fe0ecc2677ba969a6258fea7','c314182428c0c2964d0ccdfa5151cef3d89f5fae46235c70cdc85e172a7465bb');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',4,'2026-12-20T01:26:08.258284Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P1',NULL,'{"arm":"gammazole","kit_code":"K-FSX3-318C","sequence":2,"site":null,"step":"burn_in"}',NULL,'ef2a87c7104fb6e224074d155ed4de43','c314182428c0c2964d0ccdfa5151cef3d89f5fae46235c70cdc85e172a7465bb','92741fee3f2604f7c41b41907134c7e2148dea3fa6e57bb48778246ca158dc49');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',5,'2026-12-20T01:26:08.266785Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P1',NULL,'{"missing":false,"value":1}',NULL,'73e8376a1d2671bd9fe0bd0465701829','92741fee3f2604f7c41b41907134c7e2148dea3fa6e57bb48778246ca158dc49','b594fba3333375df9fa1ebb0330ef145aa7f5ac87049178de149c87b18bad3f3');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',6,'2026-12-20T01:26:08.274216Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P2',NULL,'{"arm":"placebo","kit_code":"K-RJRZ-SR7Q","sequence":3,"site":null,"step":"burn_in"}',NULL,'2120def6b9ea4730d1c617fc73b2b80e','b594fba3333375df9fa1ebb0330ef145aa7f5ac87049178de149c87b18bad3f3','419b79d7022c600ae62f5672315b1c7f1ee32f098856e9e775617242baa2fea4');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',7,'2026-12-20T01:26:08.282211Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P2',NULL,'{"missing":false,"value":0}',NULL,'557bb981f25e6dfd8cbe199a8cf131a8','419b79d7022c600ae62f5672315b1c7f1ee32f098856e9e775617242baa2fea4','d4b653047181937460bf63f94b8faecaacc2d22fe6861c90fccb895f81da4ae5');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',8,'2026-12-20T01:26:08.289944Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P3',NULL,'{"arm":"betanib","kit_code":"K-WTE5-MV4H","sequence":4,"site":null,"step":"burn_in"}',NULL,'7d5d5f12c765750730104b879601ce10','d4b653047181937460bf63f94b8faecaacc2d22fe6861c90fccb895f81da4ae5','f46be9aa6ba5edd2ea7d76d41846f87ba416bc5226e339bc8763297cd9884a99');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',9,'2026-12-20T01:26:08.299562Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P3',NULL,'{"missing":false,"value":0}',NULL,'9d9d0f8733c37dae40046879bece12d4','f46be9aa6ba5edd2ea7d76d41846f87ba416bc5226e339bc8763297cd9884a99','c58c89f37e0fdc0e14d294ec5dc57fd9ce11696b18d8f3c6e0204bf82ab29c45');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',10,'2026-12-20T01:26:08.311258Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P4',NULL,'{"arm":"alphamab","kit_code":"K-B57Q-D5JN","sequence":5,"site":null,"step":"burn_in"}',NULL,'2b5f6c5116cf194162e433e7de477103','c58c89f37e0fdc0e14d294ec5dc57fd9ce11696b18d8f3c6e0204bf82ab29c45','749791ed3ae9cb4d32222426ee40654c73949405fc1f7ec705d9f745265e2fa9');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',11,'2026-12-20T01:26:08.317752Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P4',NULL,'{"missing":false,"value":1}',NULL,'3dee1d95380601a472ceaf66cc670019','749791ed3ae9cb4d32222426ee40654c73949405fc1f7ec705d9f745265e2fa9','421e79587b531d53794f121442080122b5eef25ddbf82440951b434477f49e3b');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',12,'2026-12-20T01:26:08.325554Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P5',NULL,'{"arm":"placebo","kit_code":"K-B6TE-YJ23","sequence":6,"site":null,"step":"burn_in"}',NULL,'854fa636d8daa734b2beb0f58c58ee6b','421e79587b531d53794f121442080122b5eef25ddbf82440951b434477f49e3b','1b190f953ee7bd450adc5131e589ff87375c9ea92c2b7f34a2df3d4ef05c26e5');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',13,'2026-12-20T01:26:08.335001Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P5',NULL,'{"missing":false,"value":0}',NULL,'082fb376e4e7a5786ae767764f67ac77','1b190f953ee7bd450adc5131e589ff87375c9ea92c2b7f34a2df3d4ef05c26e5','43dcfdfa32dabfa92fef0612289630425482f3c3dd167851be70e5d681298310');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',14,'2026-12-20T01:26:08.341534Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P6',NULL,'{"arm":"betanib","kit_code":"K-4CGD-3419","sequence":7,"site":null,"step":"burn_in"}',NULL,'80311d74395b400215d73480c5848dcf','43dcfdfa32dabfa92fef0612289630425482f3c3dd167851be70e5d681298310','2e7a00ea5710b194d8cd65cb43cdd129851256b06d67445723f03d3b713d73c1');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',15,'2026-12-20T01:26:08.351364Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P6',NULL,'{"missing":false,"value":0}',NULL,'5ee586fc6cb88e0e35e33dbe3ff436db','2e7a00ea5710b194d8cd65cb43cdd129851256b06d67445723f03d3b713d73c1','3e0ddf87e8720bdb85c3c878429a095a7228f5ee4c6315dbaf1980b360ef18cd');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',16,'2026-12-20T01:26:08.359780Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P7',NULL,'{"arm":"gammazole","kit_code":"K-V6G3-X9S3","sequence":8,"site":null,"step":"burn_in"}',NULL,'f9e3c1071ec32b861f4a68fe8c42d0ae','3e0ddf87e8720bdb85c3c878429a095a7228f5ee4c6315dbaf1980b360ef18cd','2af866faa0d0444575b92ce4596a8d52ac3505ff9e677747005e376c999e2dc7');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',17,'2026-12-20T01:26:08.367178Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P7',NULL,'{"missing":false,"value":1}',NULL,'fe969f93eed21d480dd953e4b29e6f1b','2af866faa0d0444575b92ce4596a8d52ac3505ff9e677747005e376c999e2dc7','a5f713d323486d9bc85f551988cf9e7161a972cbcdb1dbcb95bdb8b63beada89');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',18,'2026-12-20T01:26:08.373481Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P8',NULL,'{"arm":"alphamab","kit_code":"K-3VJS-GB65","sequence":9,"site":null,"step":"index"}',NULL,'009db0eedbc80024edd7e4ae989e52b1','a5f713d323486d9bc85f551988cf9e7161a972cbcdb1dbcb95bdb8b63beada89','cf9a1d173166dd82fd44edcd2e4e7d1babbc39fab7684280785125e6cbbc6026');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',19,'2026-12-20T01:26:08.379172Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P8',NULL,'{"missing":false,"value":1}',NULL,'70e3b86dca770fe6cccdb860e7eac2f3','cf9a1d173166dd82fd44edcd2e4e7d1babbc39fab7684280785125e6cbbc6026','af57f3af486475a320eab0a05bcf4e28ca8589eb259828240ceb0ad2cec5f04a');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',20,'2026-12-20T01:26:08.385436Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P9',NULL,'{"arm":"gammazole","kit_code":"K-MF4N-X35Y","sequence":10,"site":null,"step":"index"}',NULL,'b541c0026cc743ef316ce6f37109c212','af57f3af486475a320eab0a05bcf4e28ca8589eb259828240ceb0ad2cec5f04a','3eb6f3a373fde44bb3b9be49a0b4b909ce491e26433f80e0cd00d9a30cbb3a5f');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',21,'2026-12-20T01:26:08.393820Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P9',NULL,'{"missing":false,"value":1}',NULL,'403c4eb88a7b607168bb6047b63a981d','3eb6f3a373fde44bb3b9be49a0b4b909ce491e26433f80e0cd00d9a30cbb3a5f','c48fee8abbb105c1b37258a562e997a97aec6fe34baade6b44d0ef0a7b6b9a07');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',22,'2026-12-20T01:26:08.399037Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P10',NULL,'{"arm":"gammazole","kit_code":"K-T4K7-KMPS","sequence":11,"site":null,"step":"random"}',NULL,'09ad2c521dec93b7a734fd006f6e7148','c48fee8abbb105c1b37258a562e997a97aec6fe34baade6b44d0ef0a7b6b9a07','5ba09dfeeb9b2cbf8c0c5aba1d10ffdf875ae733d32578ea9fd6cad237007621');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',23,'2026-12-20T01:26:08.410903Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P10',NULL,'{"missing":false,"value":1}',NULL,'586f949ef381ca7742cde480331235b4','5ba09dfeeb9b2cbf8c0c5aba1d10ffdf875ae733d32578ea9fd6cad237007621','d25e4deb4ce6220767c9c44f98853a1fb29fcc500295c2f91097e78a3a4d4800');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',24,'2026-12-20T01:26:08.417530Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','P11',NULL,'{"arm":"placebo","kit_code":"K-YS2T-10Z4","sequence":12,"site":null,"step":"control_share"}',NULL,'dfa0e23210d1c46b848e67bd39409929','d25e4deb4ce6220767c9c44f98853a1fb29fcc500295c2f91097e78a3a4d4800','90cb3a7ed4f736ed398b76bc1a849136b21cbd2fbc542710d60d9dbe341a05ec');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',25,'2026-12-20T01:26:08.425482Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','P11',NULL,'{"missing":false,"value":0}',NULL,'8d3dd338003fdf2486ef0cb1a977aa47','90cb3a7ed4f736ed398b76bc1a849136b21cbd2fbc542710d60d9dbe341a05ec','0697e8294f01652a100d6386ded1dfef4c5cd71dfd76ed2134d9785db622cea7');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',26,'2026-12-20T01:26:08.432947Z','66306a009868b6e1188f9076','admin','statistician','patient.voided','P1','{"voided":false}','{"voided":true}','Not eligible','2c8f51e1fad161705b1050996bf6d87f','0697e8294f01652a100d6386ded1dfef4c5cd71dfd76ed2134d9785db622cea7','57efdf5ea452023a03f3a8687cc267f92e09806c536e20526d4974b6ebe33fab');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',27,'2026-12-20T01:26:08.445727Z','66306a009868b6e1188f9076','admin','statistician','outcome.corrected','P3','{"missing":false,"value":0}','{"missing":true,"value":null}','Withdrew','b8ac444006fb3e66d1fd3d8037c08426','57efdf5ea452023a03f3a8687cc267f92e09806c536e20526d4974b6ebe33fab','bd840a10218548333b4721500249e299c11cf45f4e09003228e029e1d3920191');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',28,'2026-12-20T01:26:08.453723Z','66306a009868b6e1188f9076','admin','statistician','arm.suspended',NULL,NULL,'{"arm":"alphamab"}','On alphamab','dfbbe0cf0d9a4c0b4b3ebfff6e9c5d8c','bd840a10218548333b4721500249e299c11cf45f4e09003228e029e1d3920191','b5d304c70073e7fbc3f91f11fc46f0842007d995182d3e6d41432f0a15a80ac9');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',29,'2026-12-20T01:26:08.462734Z','66306a009868b6e1188f9076','admin','statistician','patient.enrolled','Zürich-7',NULL,'{"arm":"betanib","kit_code":"K-EV56-SYF2","sequence":13,"site":"Z\u00fcrich","step":"random"}',NULL,'244dfebb9450bfd61413845141308221','b5d304c70073e7fbc3f91f11fc46f0842007d995182d3e6d41432f0a15a80ac9','b52c81a86b02d4440bfce06f41629063d56f3e72919cee34f826a18a79466d1c');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',30,'2026-12-20T01:26:08.469738Z','66306a009868b6e1188f9076','admin','statistician','arm.resumed',NULL,NULL,'{"arm":"alphamab"}','On alphamab','0c283bbc61f27805a76fd658fbbf9e4c','b52c81a86b02d4440bfce06f41629063d56f3e72919cee34f826a18a79466d1c','b7157bc2932d4c721a2ff84d4dbba5ae1ed9940ac37e10e64110075fb4748fc5');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',31,'2026-12-20T01:26:08.487897Z','66306a009868b6e1188f9076','admin','statistician','import',NULL,NULL,'{"corrected":0,"file_sha256":"49355db56a5c78dcae2674dcaab290ea0ae9efb2d20b857fec956ece8b08e56d","id_column":"id","recorded":1,"skipped":0,"unchanged":0,"value_column":"outcome"}',NULL,'63764d1481b5b5d7de33c73a31fdaa07','b7157bc2932d4c721a2ff84d4dbba5ae1ed9940ac37e10e64110075fb4748fc5','adc6fd2a9043222bfbaae15d8d6411f75ffd16cf406dad00de3d5b583eca4f6c');
INSERT INTO "entries" VALUES('66306a028542db9c972de84a',32,'2026-12-20T01:26:08.488020Z','66306a009868b6e1188f9076','admin','statistician','outcome.recorded','Zürich-7',NULL,'{"file_sha256":"49355db56a5c78dcae2674dcaab290ea0ae9efb2d20b857fec956ece8b08e56d","missing":false,"value":1}',NULL,'365f8d333122e616c9c1a6ec96b76bdd','adc6fd2a9043222bfbaae15d8d6411f75ffd16cf406dad00de3d5b583eca4f6c','fc54e5cee70845d01ea86e95e0dd62086243fd0a65342d9060c273e5f175c50c');
INSERT INTO "entries" VALUES('service',1,'2026-12-20T01:26:06.196394Z',NULL,'server','operator','user.created','admin',NULL,'{"admin":true,"user_id":"66306a009868b6e1188f9076"}',NULL,'3a733d1011f8f47dd243efa1e5459f75','0000000000000000000000000000000000000000000000000000000000000000','6c9986188aad5d365470980c3b7d39c098f2e26e37eb5ccc8adb55ba90702598');
INSERT INTO "entries" VALUES('service',2,'2026-12-20T01:26:06.198889Z',NULL,'server','operator','token.created','admin',NULL,'{"expires_at":null,"label":"initial","token_id":"66306a0098e78e5fdb26efe3"}',NULL,'1bd271fdbff49c67084c8c586a6b3107','6c9986188aad5d365470980c3b7d39c098f2e26e37eb5ccc8adb55ba90702598','48f373f0167571e4937a069c90ad2037b3c30baa480e88bd75000e9db40c2437');
CREATE TABLE jobs (
	id VARCHAR NOT NULL, 
	kind VARCHAR NOT NULL, 
	owner VARCHAR NOT NULL, 
	request TEXT NOT NULL, 
	status VARCHAR NOT NULL, 
	progress FLOAT NOT NULL, 
	result TEXT, 
	error TEXT, 
	attempts INTEGER NOT NULL, 
	lease VARCHAR, 
	lease_until VARCHAR, 
	created_at VARCHAR NOT NULL, 
	CONSTRAINT pk_jobs PRIMARY KEY (id)
);
CREATE TABLE members (
	trial_id VARCHAR NOT NULL, 
	user_id VARCHAR NOT NULL, 
	role VARCHAR NOT NULL, 
	site VARCHAR, 
	CONSTRAINT pk_members PRIMARY KEY (trial_id, user_id), 
	CONSTRAINT ck_members_role CHECK (role IN ('statistician', 'coordinator', 'pharmacist', 'monitor')), 
	CONSTRAINT fk_members_trial_id FOREIGN KEY(trial_id) REFERENCES trials (id), 
	CONSTRAINT fk_members_user_id FOREIGN KEY(user_id) REFERENCES users (id)
);
INSERT INTO "members" VALUES('66306a028542db9c972de84a','66306a009868b6e1188f9076','statistician',NULL);
CREATE TABLE patients (
	trial_id VARCHAR NOT NULL, 
	sequence INTEGER NOT NULL, 
	patient_id VARCHAR NOT NULL, 
	site VARCHAR, 
	arm SMALLINT NOT NULL, 
	kit_code VARCHAR, 
	assigned_at VARCHAR NOT NULL, 
	outcome SMALLINT, 
	missing BOOLEAN NOT NULL, 
	voided BOOLEAN NOT NULL, 
	code_broken BOOLEAN NOT NULL, 
	CONSTRAINT pk_patients PRIMARY KEY (trial_id, sequence), 
	CONSTRAINT ck_patients_outcome CHECK (outcome IS NULL OR (outcome IN (0, 1) AND NOT missing)), 
	CONSTRAINT fk_patients_trial_id FOREIGN KEY(trial_id) REFERENCES trials (id), 
	CONSTRAINT uq_patients_trial_id_patient_id UNIQUE (trial_id, patient_id)
)
 WITHOUT ROWID

;
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',1,'P0',NULL,1,'K-AR7B-HHG1','2026-12-20T01:26:08.232592Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',2,'P1',NULL,3,'K-FSX3-318C','2026-12-20T01:26:08.258284Z',1,0,1,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',3,'P2',NULL,0,'K-RJRZ-SR7Q','2026-12-20T01:26:08.274216Z',0,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',4,'P3',NULL,2,'K-WTE5-MV4H','2026-12-20T01:26:08.289944Z',NULL,1,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',5,'P4',NULL,1,'K-B57Q-D5JN','2026-12-20T01:26:08.311258Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',6,'P5',NULL,0,'K-B6TE-YJ23','2026-12-20T01:26:08.325554Z',0,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',7,'P6',NULL,2,'K-4CGD-3419','2026-12-20T01:26:08.341534Z',0,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',8,'P7',NULL,3,'K-V6G3-X9S3','2026-12-20T01:26:08.359780Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',9,'P8',NULL,1,'K-3VJS-GB65','2026-12-20T01:26:08.373481Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',10,'P9',NULL,3,'K-MF4N-X35Y','2026-12-20T01:26:08.385436Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',11,'P10',NULL,3,'K-T4K7-KMPS','2026-12-20T01:26:08.399037Z',1,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',12,'P11',NULL,0,'K-YS2T-10Z4','2026-12-20T01:26:08.417530Z',0,0,0,0);
INSERT INTO "patients" VALUES('66306a028542db9c972de84a',13,'Zürich-7','Zürich',2,'K-EV56-SYF2','2026-12-20T01:26:08.462734Z',1,0,0,0);
CREATE TABLE sessions (
	digest VARCHAR NOT NULL, 
	user_id VARCHAR NOT NULL, 
	created_at VARCHAR NOT NULL, 
	seen_at VARCHAR NOT NULL, 
	CONSTRAINT pk_sessions PRIMARY KEY (digest), 
	CONSTRAINT fk_sessions_user_id FOREIGN KEY(user_id) REFERENCES users (id)
);
CREATE TABLE tokens (
	id VARCHAR NOT NULL, 
	user_id VARCHAR NOT NULL, 
	digest VARCHAR NOT NULL, 
	label VARCHAR, 
	initial BOOLEAN NOT NULL, 
	created_at VARCHAR NOT NULL, 
	expires_at VARCHAR, 
	revoked_at VARCHAR, 
	CONSTRAINT pk_tokens PRIMARY KEY (id), 
	CONSTRAINT fk_tokens_user_id FOREIGN KEY(user_id) REFERENCES users (id), 
	CONSTRAINT uq_tokens_digest UNIQUE (digest)
);
INSERT INTO "tokens" VALUES('66306a0098e78e5fdb26efe3','66306a009868b6e1188f9076','caddc535554fde9ec765bd9e0173dad6280ef9f8b4aad6a865015f48f92ceb48','initial',1,'2026-12-20T01:26:06.198889Z',NULL,NULL);
CREATE TABLE trials (
	id VARCHAR NOT NULL, 
	name VARCHAR NOT NULL, 
	design TEXT NOT NULL, 
	blinded BOOLEAN NOT NULL, 
	rehearsal BOOLEAN NOT NULL, 
	secret VARCHAR NOT NULL, 
	created_at VARCHAR NOT NULL, 
	status VARCHAR NOT NULL, 
	planned_size INTEGER NOT NULL, 
	enrolled INTEGER NOT NULL, 
	tally TEXT NOT NULL, 
	head_position INTEGER NOT NULL, 
	head_hash VARCHAR NOT NULL, 
	CONSTRAINT pk_trials PRIMARY KEY (id), 
	CONSTRAINT ck_trials_status CHECK (status IN ('open', 'paused', 'closed', 'locked')), 
	CONSTRAINT ck_trials_within_size CHECK (enrolled <= planned_size)
);
INSERT INTO "trials" VALUES('66306a028542db9c972de84a','Format 1','{"arms":["placebo","alphamab","betanib","gammazole"],"planned_size":60,"control_rate":0.3,"goal":"maximize","alpha":0.05,"confidence":0.95,"warm_up":0.1,"allocation":{"rule":"gucb","index":"tuned","scale":1.0,"power":null,"burn_in":2,"control_share":0.2,"random_share":0.2},"primary_test":"exact","draws":199,"time_blocks":10}',1,0,'5465eacd39c25aec7a18e38a6208791ee4a76aa656cb46e439bcfc3e42b9b59b','2026-12-20T01:26:08.215205Z','open',60,12,'{"assigned": [3, 3, 3, 3], "observed": [3, 3, 2, 3], "successes": [0, 3, 1, 3], "missing": [0, 0, 1, 0], "warm_up_observed": [2, 2, 1, 0], "warm_up_successes": [0, 2, 0, 0], "places": [21, 15, 20, 29], "squared_places": [189, 107, 218, 285], "success_places": [0, 15, 13, 29], "last_sequence": 13, "suspended": [], "warm_up_end": 7, "changes": 44, "ever_suspended": true}',32,'fc54e5cee70845d01ea86e95e0dd62086243fd0a65342d9060c273e5f175c50c');
CREATE TABLE users (
	id VARCHAR NOT NULL, 
	name VARCHAR NOT NULL, 
	name_key VARCHAR NOT NULL, 
	admin BOOLEAN NOT NULL, 
	active BOOLEAN NOT NULL, 
	password_hash VARCHAR, 
	created_at VARCHAR NOT NULL, 
	CONSTRAINT pk_users PRIMARY KEY (id), 
	CONSTRAINT uq_users_name_key UNIQUE (name_key)
);
INSERT INTO "users" VALUES('66306a009868b6e1188f9076','admin','admin',1,1,NULL,'2026-12-20T01:26:06.196394Z');
CREATE INDEX ix_jobs_owner ON jobs (owner);
CREATE INDEX ix_jobs_status_kind ON jobs (status, kind);
CREATE INDEX ix_members_user_id ON members (user_id);
CREATE INDEX ix_sessions_user_id ON sessions (user_id);
CREATE INDEX ix_tokens_user_id ON tokens (user_id);
CREATE TRIGGER entries_no_update BEFORE UPDATE ON entries BEGIN SELECT RAISE(ABORT, 'the trail is append-only'); END;
CREATE TRIGGER entries_no_delete BEFORE DELETE ON entries BEGIN SELECT RAISE(ABORT, 'the trail is append-only'); END;
CREATE TRIGGER entries_no_replace BEFORE INSERT ON entries WHEN EXISTS (SELECT 1 FROM entries WHERE chain = NEW.chain AND position = NEW.position) BEGIN SELECT RAISE(ABORT, 'the trail is append-only'); END;
COMMIT;
